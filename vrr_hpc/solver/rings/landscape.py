"""The entropy of populations on rings, as the search for its maximum sees it."""

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

from vrr_hpc.numerics.algebra import expand, reduce
from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.solver import discs
from vrr_hpc.solver.quadrature import rule
from vrr_hpc.solver.rings import arc_length, ascent, stability
from vrr_hpc.solver.rings.floor import Floor
from vrr_hpc.solver.rings.linearisation import evaluate
from vrr_hpc.solver.rings.newton import newton
from vrr_hpc.solver.rings.system import System
from vrr_hpc.solver.state import Anchor, Goal, Solution, State
from vrr_hpc.solver.tilting import Tilt
from vrr_hpc.status import Status


class RingLandscape:
    """A direction is a vector y = Bᵀ q."""

    def __init__(self, system: System) -> None:
        self.system, self.ceiling, self.typical_beta = system, system.ceiling, system.typical_beta
        self._rings = np.count_nonzero(system.momentum)

    @functools.cached_property
    def floor(self) -> Callable[[float], Floor]:
        """The floor in energy at a given spin."""
        return functools.lru_cache(maxsize=1024)(functools.partial(Floor, self.system))

    def anchor(self, goal: Goal) -> Anchor | None:
        return None

    def newton(self, start: State, goal: Goal) -> Solution | None:
        return newton(self.system, start, goal)

    def free_state(self, spin: float) -> Tilt | None:
        return ascent.infinite_temperature(self.system, spin)

    def energy_of(self, tilt: Tilt) -> float:
        return float((tilt.y**2).sum() / 2)

    def climb(self, direction: FloatArray, start: Tilt, goal: Goal, rounds: int) -> Tilt | None:
        return ascent.climb(self.system, direction, start, goal, rounds)

    def state_of(self, tilt: Tilt, goal: Goal) -> State:
        v = tilt.y * (tilt.t / np.linalg.norm(tilt.y))
        return State(v=v, beta=tilt.t / math.sqrt(2 * goal.energy), gamma=tilt.gamma, level=tilt.level)

    def discs(self, energy: float) -> Iterator[FloatArray]:
        whole = self.system.disc()
        return discs.starting_discs(
            disc=self.system.disc,
            norm=lambda y: float(np.linalg.norm(y)),
            overlap=lambda y: (y * whole).sum(),
            log_a=np.where(self.system.ring_mass > 0, self.system.log_a, math.nan),
            energy=energy,
            ceiling=self.ceiling,
        )

    def random_state(self, goal: Goal, free: Tilt, random: np.random.Generator) -> State:
        system, y = self.system, np.empty_like(self.system.scale)
        reduce(system.scale, system.root, discs.random_moments(system.polar_moments, np.arange(y.shape[1]), random), y)
        beta = system.typical_beta * 10 ** random.uniform(-0.3, 1.7)
        v = y * (beta * math.sqrt(2 * goal.energy) / np.linalg.norm(y))
        return State(v=v, beta=beta, gamma=free.gamma * random.uniform(0, 2), level=free.level + 1)

    def walk(self, state: State, spin: float, sense: int) -> Iterator[Solution]:
        return arc_length.walk(self.system, state, spin, sense)

    def distance(self, origin: State, energy: float, other: State) -> float:
        return arc_length.distance(self.system, origin, energy, other)

    def is_below_floor(self, energy: float, spin: float) -> bool:
        return self.floor(spin).excludes(energy)

    def explain(self, status: Status, energy: float, spin: float) -> str:
        low, high = self.floor(spin).bracket()
        floor = "0" if low <= 0 and high < 1e-8 * self.ceiling else f"a floor of {max(low, 0):.4g} to {high:.4g}"
        possible = f"At s = {spin:.15g}, this cluster's binding energy lies above {floor} and below {self.ceiling:.5g}."
        if status == Status.INFEASIBLE:
            return f"no equilibrium has E = {energy:g}. {possible}"
        return (
            f"the solver did not converge at E = {energy:g}. {possible} Discs become too thin to resolve at either end."
        )

    def field_of(self, solution: Solution) -> FloatArray:
        return solution.field[:, : self._rings].copy()

    def potential(self, state: State) -> FloatArray:
        system, potential = self.system, np.empty_like(state.v)
        y = evaluate(system, rule(system.l_max, state.level + 1), state.v, state.gamma).y
        expand(system.scale, system.root, y, potential)
        return potential[:, : self._rings]

    def eigenvalues(self, state: State) -> tuple[float, ...]:
        return stability.eigenvalues(self.system, state)

    def worst_eigenvalue(self, state: State) -> float:
        return stability.worst_eigenvalue(self.system, state)
