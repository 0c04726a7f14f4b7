"""The largest inputs that are accepted. They are checked before any work or allocation."""

from vrr_hpc.errors import InputError
from vrr_hpc.machine import usable_memory

MAX_STARS = 10**8
MAX_RESULTS = 10**10
MAX_AXIS_VALUES = 10**5
MAX_FILE_VALUES = 5 * MAX_AXIS_VALUES
MAX_MASS_BINS = 1000
MAX_RINGS = 4000
MAX_L = 100
MAX_ROUNDS = 10**7
MAX_EXACT_STARS = 200  # beyond this the field engine goes from a table of couplings to splines

# Peaks, rounded up: per star while a cluster is drawn and summed, and per J_l[r, r′] while the couplings are built.
BYTES_PER_STAR = 200
BYTES_PER_COUPLING = 48


def require_at_most(what: str, count: float, limit: int, cure: str) -> None:
    """Refuse `count` things called `what` if they are more than `limit`."""
    if count > limit:
        raise InputError(f"{count:,} {what} are beyond the limit of {limit:,} {what}. {cure}")


def require_memory(what: str, size: float, cure: str) -> None:
    """Refuse work that needs `size` bytes if this machine, container or Slurm job has fewer."""
    if size > 2**28 and size > (total := usable_memory()):
        raise InputError(
            f"{what} would need {size / 1e9:,.1f} GB, beyond the limit of this machine's memory, "
            f"{total / 1e9:,.1f} GB. {cure}"
        )


def require_star_memory(stars: int) -> None:
    require_memory(f"{stars:,} stars", stars * BYTES_PER_STAR, "Lower n_disc or n_part.")


def require_ring_memory(rings: int, l_max: int) -> None:
    size = (l_max // 2 + 1) * rings**2 * BYTES_PER_COUPLING
    require_memory(f"{rings:,} rings at l_max = {l_max}", size, "Lower the bins in a and e, or l_max.")


def star_by_star_bytes(stars: int, l_max: int) -> int:
    """Return the peak of a solve with eccentricities up to 0.95. The fiducial cluster takes half as much."""
    n_l = l_max // 2
    return stars * (400 + 8 * (3 * (n_l + 1) * (n_l + 2) // 2 + 20 * n_l))


def require_star_by_star_memory(stars: int, l_max: int) -> None:
    what = f"solving {stars:,} stars one by one at l_max = {l_max}"
    require_memory(what, star_by_star_bytes(stars, l_max), 'Use fewer stars, a lower l_max, or binning = "sampled".')
