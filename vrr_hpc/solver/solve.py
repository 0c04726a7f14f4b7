"""One equilibrium, from its energy and spin."""

import math
from numbers import Real

from vrr_hpc.errors import InputError, require_kind
from vrr_hpc.physics.populations import Populations, midpoint_populations
from vrr_hpc.settings import Settings
from vrr_hpc.solver.equilibrium import Equilibrium, Problem
from vrr_hpc.solver.rings.landscape import RingLandscape
from vrr_hpc.solver.rings.system import build_system
from vrr_hpc.solver.stars.landscape import StarLandscape
from vrr_hpc.solver.stars.system import StarSystem


def solve(
    energy: float, spin: float, settings: Settings | None = None, *, populations: Populations | None = None
) -> Equilibrium:
    """Return the axisymmetric distribution of most entropy with this binding energy and spin, or why there is none.

    The populations are those of `settings`, unless they are given.
    """
    energy, spin = checked_invariants(energy, spin)
    return pose(settings, populations).solve(energy, spin)


def checked_invariants(energy: float, spin: float) -> tuple[float, float]:
    if not isinstance(energy, Real) or not math.isfinite(energy):
        raise InputError(f"energy = {energy} is not allowed. Give a finite number, such as 0.002.")
    if not isinstance(spin, Real) or not 0 <= float(spin) <= 1:
        raise InputError(f"spin = {spin} is not allowed. Give a number from 0 to 1.")
    return float(energy), float(spin)


def pose(settings: Settings | None, populations: Populations | None) -> Problem:
    settings = require_kind("settings", settings or Settings(), Settings)
    if populations is None:
        if (binning := settings.model.binning) != "midpoint":
            raise InputError(f'binning = "{binning}" needs stars, and an energy and a spin have none. Use "midpoint".')
        populations = midpoint_populations(settings)
    if populations.mass_edges is None:
        system = StarSystem.of(populations.mass[0], populations.a, populations.e, settings.model)
        return Problem(populations, StarLandscape(system, populations.a), settings.measure)
    return Problem(populations, RingLandscape(build_system(populations, settings.model)), settings.measure)
