from vrr_hpc.store.creation import holding, store_for


def held_store(job, out):
    """Make or grow the store of `job`, and hold its lease."""
    return holding(store_for(job, out), job)
