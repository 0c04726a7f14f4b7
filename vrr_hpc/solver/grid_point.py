"""The binned equilibria of one grid point of a sweep, which share their couplings and their starting point."""

import functools
from typing import NamedTuple

from vrr_hpc.numerics.arrays import IntArray
from vrr_hpc.numerics.cache import mark_warm
from vrr_hpc.physics.counting import count_stars
from vrr_hpc.physics.drawn_invariants import DrawnInvariants
from vrr_hpc.physics.invariants import Invariants
from vrr_hpc.physics.populations import BinEdges, Populations, midpoint_populations
from vrr_hpc.physics.typical_invariants import typical_invariants
from vrr_hpc.settings import Cluster, Model, Settings
from vrr_hpc.solver.equilibrium import Equilibrium, Problem, largest_stability_eigenvalue
from vrr_hpc.solver.landscape import Landscape
from vrr_hpc.solver.maximum import maximise
from vrr_hpc.solver.rings.landscape import RingLandscape
from vrr_hpc.solver.rings.series import Series, series_round
from vrr_hpc.solver.rings.system import build_system
from vrr_hpc.solver.state import Anchor, Goal, Solution
from vrr_hpc.status import Status

# The series costs as much as it saves in some sixty solves, so a grid point of few realisations is quicker without it.
_BEFORE_SERIES = 32


class Drawn(NamedTuple):
    """All that the bins need of a cluster. Sampled ones need the `counts` of its stars, as [mass bin, ring]."""

    realisation: int
    energy: float
    spin: float
    counts: IntArray | None


class PointSolver:
    """Each result depends on the settings, the seed and its own index alone, never on those computed before it.

    A result that is not ok has no message, since explaining it would cost more than solving.
    """

    def __init__(self, settings: Settings, seed: int = 0) -> None:
        self._settings, self._seed = settings, seed

    def invariants(self, realisation: int) -> Invariants:
        """Draw a cluster and return its E and s, without solving."""
        return Invariants(*self._cluster(realisation)[1:])

    def realisation(self, realisation: int) -> Equilibrium:
        """Draw a cluster and solve at its E and s."""
        return self.solve(self.draw(realisation))

    def draw(self, realisation: int) -> Drawn:
        table, energy, spin = self._cluster(realisation)
        counts = None if self._settings.model.binning == "midpoint" else count_stars(table, self._edges)
        return Drawn(realisation, energy, spin, counts)

    def solve(self, drawn: Drawn) -> Equilibrium:
        problem = self._problem
        if drawn.counts is not None:
            populations = problem.populations.counted(drawn.counts)
            system = self._rings.system.populated(populations.mass, populations.weight)
            problem = Problem(populations, RingLandscape(system), self._settings.measure)
        return _result(problem, self._solution(drawn, problem.landscape), drawn.energy, drawn.spin)

    def at(self, energy: float, spin: float) -> Equilibrium:
        """Solve at a given E and s."""
        goal = Goal(spin=float(spin), energy=float(energy))
        return _result(self._problem, maximise(self._rings, goal), goal.energy, goal.spin)

    def _solution(self, drawn: Drawn, landscape: Landscape) -> Solution | Status:
        """The search is spared if Newton's method finds a maximum without a rival from where the series puts it."""
        goal = Goal(spin=drawn.spin, energy=drawn.energy)
        series = self._series if drawn.counts is None and drawn.realisation >= _BEFORE_SERIES else None
        if series and goal.is_within(landscape.ceiling) and (start := series.start(goal)):
            solution = landscape.newton(start, goal)
            if solution and solution.is_unrivalled:
                return solution
        return maximise(landscape, goal, self._anchor)

    @functools.cached_property
    def _cluster(self) -> DrawnInvariants:
        return DrawnInvariants(self._settings.cluster, self._settings.model, self._seed)

    @functools.cached_property
    def _series(self) -> Series | None:
        return series_round(self._rings, self._anchor) if self._anchor else None

    @functools.cached_property
    def _edges(self) -> BinEdges:
        return BinEdges.of(self._settings)

    @functools.cached_property
    def _rings(self) -> RingLandscape:
        return RingLandscape(build_system(self._populations, self._settings.model))

    @functools.cached_property
    def _populations(self) -> Populations:
        return midpoint_populations(self._settings)

    @functools.cached_property
    def _problem(self) -> Problem:
        return Problem(self._populations, self._rings, self._settings.measure)

    @functools.cached_property
    def _anchor(self) -> Anchor | None:
        energy, spin = typical_invariants(self._settings.cluster, (self._rings.system.disc() ** 2).sum(axis=1) / 2)
        solution = maximise(self._rings, goal := Goal(spin=spin, energy=energy))
        return None if isinstance(solution, Status) else Anchor(solution.state, goal)


def _result(problem: Problem, solution: Solution | Status, energy: float, spin: float) -> Equilibrium:
    if isinstance(solution, Status):
        return problem.failure(solution, "", energy, spin)
    return problem.equilibrium(solution, energy, spin)


def warm_up() -> None:
    """Compile, or load from the cache, every kernel that a sweep on bins can call."""
    largest_stability_eigenvalue(PointSolver(Settings(model=Model(binning="sampled"))).realisation(0))
    PointSolver(Settings()).realisation(_BEFORE_SERIES)
    PointSolver(Settings(Cluster(disc_cos=0))).invariants(0)
    mark_warm(__name__)
