"""From a job file to a store of results."""
