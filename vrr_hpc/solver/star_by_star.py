"""The equilibrium of a list of stars, each in the field of the others."""

import functools

import numpy as np

from vrr_hpc import limits
from vrr_hpc.numerics.cache import mark_warm
from vrr_hpc.physics.drawing import draw_stars
from vrr_hpc.physics.invariants import invariants_in
from vrr_hpc.physics.populations import star_populations
from vrr_hpc.physics.stars import Stars
from vrr_hpc.settings import Cluster, Measure, Model
from vrr_hpc.solver.equilibrium import Equilibrium, Problem
from vrr_hpc.solver.stars.landscape import StarLandscape
from vrr_hpc.solver.stars.response import StarResponse
from vrr_hpc.solver.stars.system import StarSystem


def solve_stars(
    stars: Stars, model: Model, measure: Measure, mass_range: tuple[float, float] | None = None
) -> Equilibrium:
    """Return the state of most entropy at the stars' own E and s, with z along their total L.

    Its densities are grouped in the model's mass bins over `mass_range`, if one is given.
    """
    limits.require_star_by_star_memory(len(stars), model.l_max)
    _keep_freed_memory()
    system = StarSystem.of(stars.m, stars.a, stars.e, model)
    problem = Problem(
        star_populations(stars, model.bins[0], mass_range),
        StarLandscape(system, stars.a),
        measure,
    )
    return problem.solve(*invariants_in(system.field, stars, model))


@functools.cache
def _keep_freed_memory() -> None:
    """Spare each solve the page faults of getting its memory from the system again, which took a fifth of its time.

    The GNU allocator keeps up to twice the largest block that it has seen freed, of at most 32 MB. This one is never
    touched, so it takes no memory itself.
    """
    np.empty(30 * 2**20, np.uint8)


def warm_up() -> None:
    """Compile, or load from the cache, every kernel that a sweep can call on the splines."""
    stars, model = draw_stars(Cluster(n_disc=4, n_part=512, a_max=10)), Model()
    solve_stars(stars, model, Measure(m_c=1))
    # Only a soft maximum has its eigenvalue worked out.
    system = StarSystem.of(stars.m, stars.a, stars.e, model)
    field = system.potential(system.polar_moments())[0]
    StarResponse(system, system.moments(field, 0.0, 0), system.typical_beta, field).eigenvalue(0.0)
    mark_warm(__name__)
