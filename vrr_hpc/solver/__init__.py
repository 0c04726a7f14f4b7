"""The entropy maximum of a set of populations at a given energy and spin."""
