"""The entropy of single stars, as the search for its maximum sees it."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from vrr_hpc.numerics.algebra import dot
from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.solver import discs
from vrr_hpc.solver.continuation import LONGEST_STEP, MAX_POINTS, SHORTEST_STEP
from vrr_hpc.solver.maximum import maximise
from vrr_hpc.solver.stars.ascent import climb
from vrr_hpc.solver.stars.merging import merged
from vrr_hpc.solver.stars.newton import newton
from vrr_hpc.solver.stars.settling import settle
from vrr_hpc.solver.stars.stability import eigenvalues
from vrr_hpc.solver.stars.system import StarSystem
from vrr_hpc.solver.state import Anchor, Goal, Solution, State
from vrr_hpc.solver.tilting import Tilt
from vrr_hpc.status import Status

_ROUGHLY = 2e-3  # about the error that merging makes
_SAMPLE = 512


class StarLandscape:
    """A direction, and the `y` of a tilt, are moments q[l, star]."""

    def __init__(self, system: StarSystem, a: FloatArray) -> None:
        """The semi-major axes `a` are in the order in which the stars were given."""
        self.system, self.typical_beta = system, system.typical_beta
        self.ceiling = max(system.ceiling(), 0.0)
        self._a, self._stiff_below = a, _stiffness_limit(a)

    def anchor(self, goal: Goal) -> Anchor | None:
        """Solve roughly with the stars merged into groups."""
        if (groups := merged(self.system)) is None:
            return None
        rough = goal._replace(tolerance=_ROUGHLY)
        if settled := settle(groups.system, rough):
            q, beta, gamma = settled
        elif isinstance(found := maximise(StarLandscape(groups.system, groups.a), rough), Status):
            return None
        else:
            u, beta, gamma, _ = found.state
            q = groups.system.moments(u, gamma, 0).q
        q = groups.shared_out(beta * q)
        return Anchor(State(v=self.system.potential(q)[0], beta=beta, gamma=gamma, level=0), goal, attempts=1)

    def newton(self, start: State, goal: Goal) -> Solution | None:
        return newton(self.system, self._stiff_below, start, goal)

    def free_state(self, spin: float) -> Tilt | None:
        nothing = np.zeros(self.system.field.own.shape)
        start = Tilt(t=0.0, gamma=0.0, level=0, y=nothing, entropy=0.0)
        return climb(self.system, nothing, start, Goal.at_fixed_beta(spin), 1)

    def energy_of(self, tilt: Tilt) -> float:
        return float(self.system.potential(tilt.y)[1])

    def climb(self, direction: FloatArray, start: Tilt, goal: Goal, rounds: int) -> Tilt | None:
        return climb(self.system, direction, start, goal, rounds)

    def state_of(self, tilt: Tilt, goal: Goal) -> State:
        (field, energy), size = self.system.potential(tilt.y), math.sqrt(2 * goal.energy)
        v = field * (tilt.t / (math.sqrt(2 * energy) if energy > 0 else size))
        return State(v=v, beta=tilt.t / size, gamma=tilt.gamma, level=0)

    def discs(self, energy: float) -> Iterator[FloatArray]:
        polar, occupied = self.system.polar_moments(), self.system.weights.mass > 0
        return discs.starting_discs(
            disc=lambda part: polar * part,
            norm=lambda q: math.sqrt(max(2 * self.system.potential(q)[1], 0.0)),
            overlap=lambda q: dot(q, self._polar_field),
            log_a=np.where(occupied, np.resize(self._log_a, occupied.size), math.nan),
            energy=energy,
            ceiling=self.ceiling,
        )

    def random_state(self, goal: Goal, free: Tilt, random: np.random.Generator) -> State:
        by_radius = np.argsort(np.argsort(np.resize(self._log_a, self.system.weights.mass.size)))
        q = discs.random_moments(self.system.polar_moments(), by_radius, random)
        (field, energy), beta = self.system.potential(q), self.typical_beta * 10 ** random.uniform(-0.3, 1.7)
        v = field * (beta * math.sqrt(goal.energy / max(abs(energy), 1e-300)))
        return State(v=v, beta=beta, gamma=free.gamma * random.uniform(0, 2), level=0)

    def walk(self, state: State, spin: float, sense: int) -> Iterator[Solution]:
        """Step along the secant, and correct at fixed E or at fixed β, whichever changes faster along it."""
        here = self.newton(state, Goal.at_fixed_beta(spin))
        before = here and self.newton(state, Goal(spin=spin, energy=here.energy * (1 - 1e-3 * sense)))
        step = LONGEST_STEP / 4
        for _ in range(MAX_POINTS):
            if not (here and before and step >= SHORTEST_STEP and here.energy > 0):
                return
            if found := self._beyond(before, here, spin, step):
                yield found
                before, here = here, found
            step = min(1.5 * step, LONGEST_STEP) if found else step / 2

    def _beyond(self, before: Solution, here: Solution, spin: float, step: float) -> Solution | None:
        old, now, growth = before.state, here.state, math.log(here.energy / before.energy)
        reach = step / max(self.distance(now, here.energy, old), abs(growth) / 2)
        ahead = {name: (1 + reach) * getattr(now, name) - reach * getattr(old, name) for name in ("v", "beta", "gamma")}
        guess, goal = now._replace(**ahead), Goal.at_fixed_beta(spin)
        if abs(growth) >= abs(now.beta - old.beta) / max(abs(now.beta), self.typical_beta):
            goal = Goal(spin=spin, energy=here.energy * math.exp(reach * growth))
        found = self.newton(guess, goal)
        return found if found and self.distance(guess, here.energy, found.state) < step else None

    def distance(self, origin: State, energy: float, other: State) -> float:
        beta = max(abs(origin.beta), self.typical_beta)
        field = beta * np.linalg.norm(self._polar_field) * math.sqrt(energy / self.ceiling)
        return math.hypot(np.linalg.norm(other.v - origin.v) / field, (other.beta - origin.beta) / beta)

    def is_below_floor(self, energy: float, spin: float) -> bool:
        """No floor above zero is proved for single stars."""
        return False

    def explain(self, status: Status, energy: float, spin: float) -> str:
        cure = "`vrr-hpc monte-carlo` needs no mean field, and answers for any stars."
        if energy <= 0:
            cause = "they are no more aligned than by chance, and make no mean field"
            return f"these stars have E = {energy:.4g}, so {cause}. {cure}"
        if status == Status.INFEASIBLE:
            return (
                f"no equilibrium has E = {energy:g}. These stars reach their largest E, {self.ceiling:.5g}, "
                "when they all orbit in one plane, and then they have nothing to relax to."
            )
        return f"no axisymmetric mean field was found for these stars, at E = {energy:g} and s = {spin:g}. {cure}"

    def field_of(self, solution: Solution) -> FloatArray:
        return self.system.in_given_order(solution.state.v)

    def potential(self, state: State) -> FloatArray:
        moments = self.system.moments(state.v, state.gamma, state.level, finely=True)
        return self.system.in_given_order(self.system.potential(moments.q)[0])

    def eigenvalues(self, state: State) -> tuple[float, ...]:
        return eigenvalues(self.system, state)

    def worst_eigenvalue(self, state: State) -> float:
        return max(self.eigenvalues(state))

    @functools.cached_property
    def _polar_field(self) -> FloatArray:
        return self.system.potential(self.system.polar_moments())[0]

    @functools.cached_property
    def _log_a(self) -> FloatArray:
        """In the system's order."""
        return np.log(self._a / self._a.min()).take(self.system.field.order)


def _stiffness_limit(a: FloatArray) -> float:
    """If a sample of the radii that spans them all has no gap, then neither have they, and they need no sorting."""
    sample = np.append(a[:: a.size // _SAMPLE + 1], (a.min(), a.max()))
    limit = discs.stiffness_limit(np.log(sample))
    return limit if limit == discs.stiffness_limit(np.zeros(1)) else discs.stiffness_limit(np.log(a))
