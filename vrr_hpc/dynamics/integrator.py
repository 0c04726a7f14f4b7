"""Follow the stars' directions in time.

The steps never depend on the times that are asked for. The directions at such a time come from a last, shorter step,
which is then forgotten. So a run gives the same bits however often it is looked at, halted or extended.
"""

import time
from collections.abc import Iterator
from threading import Event
from typing import NamedTuple

import numpy as np

from vrr_hpc.dynamics.motion import Abandoned, ThreadedMotion, motion_of
from vrr_hpc.dynamics.stepping import LONGEST_STEP, Clock, advance
from vrr_hpc.errors import RunError
from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.numerics.compiled import interpreted
from vrr_hpc.physics.field.engine import binding_energy, field_of
from vrr_hpc.physics.field.torque_blocks import from_blocks
from vrr_hpc.physics.stars import Stars
from vrr_hpc.settings import Model

_CALL_SECONDS = 0.1  # of one compiled call, give or take a factor of two
_FIRST_TURN = 0.01  # radians that the fastest star turns in the first step


class State(NamedTuple):
    """All that a run needs to carry on, in the integrator's own layout and unit of time."""

    direction: FloatArray
    clock: Clock


class Integrator:
    """Times are in t₀, and directions are [star, xyz] in the order of the stars that were given."""

    def __init__(self, stars: Stars, model: Model, tolerance: float, halt: Event | None = None) -> None:
        self._tolerance, self._attempts = tolerance, 1
        self._field = field_of(stars.a, stars.e, model)
        self._halt = halt or Event()
        self._motion = motion_of(self._field, stars, self._halt)
        self._mass = stars.m[self._field.order]
        self.state = State(self._motion.stages.direction.copy(), Clock(time=0.0, step=0.0))

    @property
    def time(self) -> float:
        return self.state.clock.time / self._motion.torques.unit

    def rates(self) -> FloatArray:
        """Return dL̂/dt in the present state."""
        motion = self._motion
        motion.stages.direction[:] = self.state.direction
        motion.stage(0, 0.0, len(motion.stages.direction), 0.0)
        return from_blocks(motion.stages.rates[0], motion.torques.order) * motion.torques.unit

    def energy(self, direction: FloatArray) -> float:
        """Return the E that this motion conserves, with its self terms."""
        in_order = direction.take(self._field.order, axis=0).T.copy()
        return binding_energy(self._field, self._mass, in_order, self_energy=True)

    def towards(self, until: float) -> Iterator[FloatArray | None]:
        """Yield None a few times a second, and last the directions at `until`.

        A run can carry on from the `state` at any of these. After a halt, it may yield None without advancing.
        """
        until *= self._motion.torques.unit
        while True:
            try:
                if not self.state.clock.step:
                    self.state = self.state._replace(clock=Clock(time=0.0, step=self._first_step()))
                while self.state.clock.time + self.state.clock.step <= until:
                    self.state = self._steps(self.state, until, land=False)
                    yield None
                landed = self.state
                while (landed := self._steps(landed, until, land=True)).clock.time < until:
                    yield None
            except Abandoned:
                yield None
            else:
                yield from_blocks(landed.direction, self._motion.torques.order)
                return

    def _first_step(self) -> float:
        fastest = float(np.abs(self.rates()).max()) / self._motion.torques.unit
        return _FIRST_TURN / max(fastest, _FIRST_TURN / LONGEST_STEP)

    def _steps(self, state: State, until: float, land: bool) -> State:
        """How many steps make one call is a matter of speed, and changes no bit."""
        direction, began = self._motion.stages.direction, time.monotonic()
        direction[:] = state.direction
        clock = self._advance(state.clock, until, land)
        if time.monotonic() - began > 2 * _CALL_SECONDS:
            self._attempts = max(self._attempts // 2, 1)
        elif time.monotonic() - began < _CALL_SECONDS and clock.time + clock.step <= until:
            self._attempts *= 2
        if clock.time < until and not clock.time + clock.step > clock.time:
            raise RunError("the steps have become too short to advance the time. Raise tolerance.")
        return State(direction.copy(), Clock(*map(float, clock)))

    def _advance(self, clock: Clock, until: float, land: bool) -> Clock:
        arguments = self._motion, clock, until, self._tolerance, self._attempts, land
        if not isinstance(self._motion, ThreadedMotion):
            return advance(*arguments)
        with self._motion.helped():
            return interpreted(advance)(*arguments)
