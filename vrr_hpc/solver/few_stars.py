"""The kernels of a sweep star by star in which some clusters are small enough for the table of exact couplings."""

from vrr_hpc.numerics.cache import mark_warm
from vrr_hpc.physics.drawing import draw_stars
from vrr_hpc.settings import Cluster, Measure, Model
from vrr_hpc.solver import star_by_star


def warm_up() -> None:
    """Compile, or load from the cache, the kernels on the splines and those of the table."""
    star_by_star.warm_up()
    star_by_star.solve_stars(draw_stars(Cluster(n_disc=4, n_part=8, a_max=10)), Model(l_max=2), Measure(m_c=1))
    mark_warm(__name__)
