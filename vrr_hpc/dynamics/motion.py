"""The stages of a step, for each kind of torques: a few stars, many in one compiled loop, and very many on threads.

A stage moves the first `count` blocks. Where those are not all, they are the inner stars, which repeat a step in
shorter ones. The others' field is then interpolated between the stages of the long step, at its fraction `phase`.
"""

from contextlib import AbstractContextManager
from threading import Event
from typing import NamedTuple

import numpy as np

from vrr_hpc.dynamics.runge_kutta import INTERPOLATED_STAGES, INTERPOLATION, RESULT, Stages, accept, conclude, set_trial
from vrr_hpc.numerics import handover
from vrr_hpc.numerics.arrays import FloatArray, IntArray, SingleArray
from vrr_hpc.numerics.compiled import compilable, kernel, with_methods
from vrr_hpc.numerics.threads import parts
from vrr_hpc.physics.field.engine import Field
from vrr_hpc.physics.field.torque_blocks import BLOCK
from vrr_hpc.physics.field.torque_kernels import deposit_blocks, gather_blocks, solve_field
from vrr_hpc.physics.field.torques import PairTorques, SplineTorques, pair_rates, torques_of
from vrr_hpc.physics.stars import Stars

_INNER_SHARE = 4  # at most one star in so many takes steps of its own
_INNER_FIELD = RESULT + 1  # after the fields of the long step's stages
_SMALLEST_PART = 32  # blocks
_DEPOSIT, _GATHER, _CONCLUDE, _ACCEPT = range(4)
_LONGEST_COMPILED = 3e8  # multiply–adds in a gather. Beyond, a halt must not wait for the end of a step.


class Abandoned(Exception):
    """A halt has cut a step short, and the directions are not those of any one time."""


@with_methods
class PairMotion(NamedTuple):
    torques: PairTorques
    stages: Stages
    most_inner: int = 0

    def stage(self, stage: int, step: float, count: int, phase: float) -> None:
        set_trial(self.stages, stage, step, 0, count)
        pair_rates(self.torques.table, self.stages.trial, self.stages.rates[stage])

    def take_out_inner(self, stage: int, step: float, count: int) -> None:
        """So few stars all take the same steps."""

    def finish(self, step: float, count: int) -> None:
        conclude(self.stages, step, 0, count)

    def move(self, begin: int, end: int) -> None:
        accept(self.stages, begin, end)


@with_methods
class SplineMotion(NamedTuple):
    """Each job is cut into parts, which depend on the number of stars alone and are added in order."""

    torques: SplineTorques
    stages: Stages
    most_inner: int
    grids: SingleArray  # [part, ...]
    windows: IntArray  # [part, (first, end)]: the cells of each grid
    fields: SingleArray  # [stage, cell, harmonic]
    board: IntArray  # on which other threads claim parts
    job: IntArray  # (task, stage, field, first block, end, parts)
    job_step: FloatArray  # of one value

    def stage(self, stage: int, step: float, count: int, phase: float) -> None:
        n_parts = _share(self, _DEPOSIT, stage, 0, step, 0, count)
        _share(self, _GATHER, stage, _solve(self, stage, n_parts, count, phase), step, 0, count)

    def take_out_inner(self, stage: int, step: float, count: int) -> None:
        """Leave in this stage's field only that of the stars beyond the first `count` blocks."""
        _subtract(self, stage, _share(self, _DEPOSIT, stage, 0, step, 0, count))

    def finish(self, step: float, count: int) -> None:
        _share(self, _CONCLUDE, 0, 0, step, 0, count)

    def move(self, begin: int, end: int) -> None:
        _share(self, _ACCEPT, 0, 0, 0.0, begin, end)


class ThreadedMotion:
    """A SplineMotion that other threads can help with, and that is led from Python, so that a halt is seen at once."""

    def __init__(self, whole: SplineMotion, halt: Event) -> None:
        self._whole, self._halt = whole, halt
        self.torques, self.stages, self.most_inner = whole.torques, whole.stages, whole.most_inner

    def helped(self) -> AbstractContextManager[None]:
        """Keep the other threads at hand. They do not sleep, so this is for a run of stages and nothing else."""
        whole = self._whole
        return handover.helped(whole.board, lambda: _do_parts(whole, False), most=len(whole.grids) - 1)

    def stage(self, stage: int, step: float, count: int, phase: float) -> None:
        _stage(self._unless_halted(), stage, step, count, phase)

    def take_out_inner(self, stage: int, step: float, count: int) -> None:
        self._unless_halted().take_out_inner(stage, step, count)

    def finish(self, step: float, count: int) -> None:
        self._unless_halted().finish(step, count)

    def move(self, begin: int, end: int) -> None:
        self._unless_halted().move(begin, end)

    def _unless_halted(self) -> SplineMotion:
        if self._halt.is_set():
            raise Abandoned
        return self._whole


Motion = PairMotion | SplineMotion | ThreadedMotion


def motion_of(field: Field, stars: Stars, halt: Event) -> Motion:
    """Return the motion of these stars in their `field`. Its kind depends on them alone, and never on the threads."""
    torques = torques_of(field, stars)
    direction, mass = stars.direction[torques.order], stars.m[torques.order]
    if isinstance(torques, PairTorques):
        return PairMotion(torques=torques, stages=Stages.of(direction, mass, np.float64))
    stages = Stages.of(direction, mass, np.float32)
    n_parts = len(parts(len(stages.direction) * BLOCK))
    whole = SplineMotion(
        torques=torques,
        stages=stages,
        most_inner=len(stages.direction) // _INNER_SHARE,
        grids=torques.blank_grids(n_parts),
        windows=np.zeros((n_parts, 2), np.int64),
        fields=torques.blank_fields(_INNER_FIELD + 1),
        board=handover.blank_board(),
        job=np.zeros(6, np.int64),
        job_step=np.zeros(1),
    )
    is_quick = n_parts == 1 and torques.blocks.gathered.size * torques.harmonics.l_index.size <= _LONGEST_COMPILED
    return whole if is_quick else ThreadedMotion(whole, halt)


@kernel
def _stage(motion: SplineMotion, stage: int, step: float, count: int, phase: float) -> None:
    """One call for the whole stage: the other threads are idle while the leader is in Python."""
    motion.stage(stage, step, count, phase)


@compilable
def _share(motion: SplineMotion, task: int, stage: int, slot: int, step: float, begin: int, end: int) -> int:
    """Get a task done for the blocks from `begin` to `end`, and return the number of its parts."""
    # Only a deposit needs a grid for each part. Other tasks are cut finer, so that the threads end together.
    most = len(motion.grids) if task == _DEPOSIT else 4 * len(motion.grids) - 3
    job, n_parts = motion.job, min(most, -(-(end - begin) // _SMALLEST_PART))
    job[0], job[1], job[2], job[3], job[4], job[5] = task, stage, slot, begin, end, n_parts
    motion.job_step[0] = step
    _do_parts(motion, True)
    return n_parts


@kernel
def _do_parts(motion: SplineMotion, leads: bool) -> None:
    """The leader posts the job and sees it done. A helper does parts of one job after another."""
    job, stages, blocks, harmonics = motion.job, motion.stages, motion.torques.blocks, motion.torques.harmonics
    if leads:
        handover.post(motion.board, job[5])
    while True:
        part = handover.claim(motion.board, leads)
        if part < 0:
            break
        task, stage, slot, first, last, n_parts = job[0], job[1], job[2], job[3], job[4], job[5]
        begin, end = first + (last - first) * part // n_parts, first + (last - first) * (part + 1) // n_parts
        if task == _DEPOSIT:
            set_trial(stages, stage, motion.job_step[0], begin, end)
            deposit_blocks(blocks, harmonics, stages.trial, begin, end, motion.grids[part])
            motion.windows[part, 0], motion.windows[part, 1] = blocks.first[begin], blocks.reach[end - 1]
        elif task == _GATHER:
            gather_blocks(blocks, harmonics, motion.fields[slot], stages.trial, begin, end, stages.rates[stage])
        elif task == _CONCLUDE:
            conclude(stages, motion.job_step[0], begin, end)
        else:
            accept(stages, begin, end)
        handover.mark_done(motion.board)
    if leads:
        handover.wait_until_done(motion.board)


@kernel
def _solve(motion: SplineMotion, stage: int, n_parts: int, count: int, phase: float) -> int:
    """Work out the field that the first `count` blocks feel, and return its index among the `fields`."""
    slot = stage if count == len(motion.stages.direction) else _INNER_FIELD
    solve_field(motion.grids, motion.windows[:n_parts], motion.torques.factor, motion.torques.work, motion.fields[slot])
    if slot == _INNER_FIELD:
        for row, other in enumerate(INTERPOLATED_STAGES):
            weight = 0.0
            for power in range(INTERPOLATION.shape[1] - 1, -1, -1):
                weight = weight * phase + INTERPOLATION[row, power]
            _add_field(motion.fields, slot, weight, other, motion.windows[n_parts - 1, 1])
    return slot


@kernel
def _subtract(motion: SplineMotion, stage: int, n_parts: int) -> None:
    fields, torques = motion.fields, motion.torques
    solve_field(motion.grids, motion.windows[:n_parts], torques.factor, torques.work, fields[_INNER_FIELD])
    _add_field(fields, stage, -1.0, _INNER_FIELD, motion.windows[n_parts - 1, 1])


@kernel
def _add_field(fields: SingleArray, to: int, weight: float, other: int, cells: int) -> None:
    target, source, single = fields[to, :cells].ravel(), fields[other, :cells].ravel(), np.float32(weight)
    for i in range(target.size):
        target[i] += single * source[i]
