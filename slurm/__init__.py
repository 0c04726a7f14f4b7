"""The batch script and the site profiles."""
