"""Offline analysis of vrr-hpc stores."""
