"""Stars, couplings, invariants, populations and measures: arrays in, arrays out."""
