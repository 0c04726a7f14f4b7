"""The figures and claims of Magnan et al. 2022, computed again."""
