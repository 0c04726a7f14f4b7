"""The three steps of the torques on splines: deposit the harmonics, apply the Green's function, and gather a gradient.

Star i moves in the potential Φ_i(L̂) = Σ_lk φ_lk(i) Y_lk(L̂), where φ(i) is the field averaged over its profile.
Directions and rates are [block, xyz, star].
"""

import numpy as np

from vrr_hpc.numerics import registers
from vrr_hpc.numerics.arrays import FloatArray, IntArray, SingleArray
from vrr_hpc.numerics.compiled import inlined, kernel
from vrr_hpc.numerics.fused import fused
from vrr_hpc.numerics.lanes import SINGLES, Lanes, load, splat, store
from vrr_hpc.numerics.paired_lanes import splat_pair
from vrr_hpc.physics.field.deposit import Recurrence
from vrr_hpc.physics.field.green import apply_factor, apply_transpose
from vrr_hpc.physics.field.torque_blocks import BLOCK, Blocks

# Both products are limited by their loads, so each keeps the sums of six harmonics by two vectors in registers.
# Where those do not fit, the second vector is dropped and gets a pass of its own, which changes no bit.
TILE = 6
_PASSES = 1 if registers.ARE_MANY else 2


@kernel
def deposit_blocks(
    blocks: Blocks, harmonics: Recurrence, direction: SingleArray, begin: int, end: int, grid: SingleArray
) -> None:
    """Set grid[harmonic, (cell, 2)] to the moments of the blocks from `begin` to `end`, of even and of odd stars.

    Only the cells that these blocks reach are set.
    """
    values, shapes, zero = np.zeros(len(grid) * BLOCK, np.float32), blocks.deposited, splat(np.float32(0))
    for h in range(len(grid)):
        for at in range(2 * blocks.first[begin], 2 * blocks.reach[end - 1], SINGLES):
            store(grid, (h, at), zero)
    for block in range(begin, end):
        for lane in range(0, BLOCK, SINGLES):
            _harmonics(harmonics.first, harmonics.steps, direction, block, lane, values)
        at = 2 * blocks.first[block]
        for row in range(blocks.deposit_start[block], blocks.deposit_start[block + 1], SINGLES):
            for tile in range(len(grid) // TILE * _PASSES):
                h, lane = _place_of(tile)
                s_0 = s_1 = s_2 = s_3 = s_4 = s_5 = (zero, zero)
                for pair in range(SINGLES):
                    shape = (load(shapes, (row + pair, lane)), load(shapes, (row + pair, SINGLES)))
                    n = h * BLOCK + 2 * pair
                    s_0 = _plus(s_0, shape, splat_pair(values, n))
                    s_1 = _plus(s_1, shape, splat_pair(values, n + BLOCK))
                    s_2 = _plus(s_2, shape, splat_pair(values, n + 2 * BLOCK))
                    s_3 = _plus(s_3, shape, splat_pair(values, n + 3 * BLOCK))
                    s_4 = _plus(s_4, shape, splat_pair(values, n + 4 * BLOCK))
                    s_5 = _plus(s_5, shape, splat_pair(values, n + 5 * BLOCK))
                _add(grid, h, at + lane, s_0)
                _add(grid, h + 1, at + lane, s_1)
                _add(grid, h + 2, at + lane, s_2)
                _add(grid, h + 3, at + lane, s_3)
                _add(grid, h + 4, at + lane, s_4)
                _add(grid, h + 5, at + lane, s_5)
            at += BLOCK


@kernel
def solve_field(
    grids: SingleArray, windows: IntArray, factor: FloatArray, work: FloatArray, field: SingleArray
) -> None:
    """Add up grids[part], which cover the cells windows[part], in order. Set field[cell, harmonic] up to the last."""
    cells, rows = windows[-1, 1], grids.shape[1]
    work[:cells] = 0
    for part in range(len(windows)):
        for cell in range(np.uint64(windows[part, 0]), np.uint64(windows[part, 1])):
            even = np.uint64(2) * cell
            for h in range(rows):
                work[cell, h] += grids[part, h, even] + grids[part, h, even + np.uint64(1)]
    apply_transpose(factor, work, cells)
    apply_factor(factor, work[:cells], work)
    for cell in range(cells):
        for h in range(rows):
            field[cell, h] = work[cell, h]


@kernel
def gather_blocks(
    blocks: Blocks,
    harmonics: Recurrence,
    field: SingleArray,
    direction: SingleArray,
    begin: int,
    end: int,
    rates: SingleArray,
) -> None:
    """Set the rates of the blocks from `begin` to `end` to L̂ × ∇Φ, times each star's response."""
    rows, flat, shapes = field.shape[1], field.ravel(), blocks.gathered
    phi, zero = np.zeros(rows * BLOCK, np.float32), splat(np.float32(0))
    for block in range(begin, end):
        start, stop = blocks.gather_start[block], blocks.gather_start[block + 1]
        for tile in range(rows // TILE * _PASSES):
            h, lane = _place_of(tile)
            s_0 = s_1 = s_2 = s_3 = s_4 = s_5 = (zero, zero)
            n = blocks.first[block] * rows + h
            for row in range(start, stop):
                shape = (load(shapes, (row, lane)), load(shapes, (row, SINGLES)))
                s_0 = _plus(s_0, shape, splat(flat[np.uint64(n)]))
                s_1 = _plus(s_1, shape, splat(flat[np.uint64(n + 1)]))
                s_2 = _plus(s_2, shape, splat(flat[np.uint64(n + 2)]))
                s_3 = _plus(s_3, shape, splat(flat[np.uint64(n + 3)]))
                s_4 = _plus(s_4, shape, splat(flat[np.uint64(n + 4)]))
                s_5 = _plus(s_5, shape, splat(flat[np.uint64(n + 5)]))
                n += rows
            _put(phi, h, lane, s_0)
            _put(phi, h + 1, lane, s_1)
            _put(phi, h + 2, lane, s_2)
            _put(phi, h + 3, lane, s_3)
            _put(phi, h + 4, lane, s_4)
            _put(phi, h + 5, lane, s_5)
        for lane in range(0, BLOCK, SINGLES):
            _turn(harmonics.first, harmonics.steps, phi, direction, block, lane, rates)


@inlined
def _place_of(tile: int) -> tuple[int, int]:
    """Return a tile's first harmonic and its first lane."""
    return tile // _PASSES * TILE, tile % _PASSES * SINGLES


@inlined
def _plus(sums: tuple[Lanes, Lanes], shape: tuple[Lanes, Lanes], factor: Lanes) -> tuple[Lanes, Lanes]:
    return sums[0] + shape[0] * factor, sums[1] + shape[1] * factor


@inlined
def _add(grid: SingleArray, row: int, at: int, sums: tuple[Lanes, Lanes]) -> None:
    store(grid, (row, at), load(grid, (row, at)) + sums[0])
    if _PASSES == 1:
        store(grid, (row, at + SINGLES), load(grid, (row, at + SINGLES)) + sums[1])


@inlined
def _put(values: SingleArray, row: int, lane: int, sums: tuple[Lanes, Lanes]) -> None:
    store(values, row * BLOCK + lane, sums[0])
    if _PASSES == 1:
        store(values, row * BLOCK + SINGLES, sums[1])


@kernel
def _harmonics(
    first: SingleArray, steps: SingleArray, direction: SingleArray, block: int, lane: int, out: SingleArray
) -> None:
    """Set out[harmonic, star] to Y_lk, in the order of `recurrence`, for one vector of a block."""
    x, y, z = load(direction, (block, 0, lane)), load(direction, (block, 1, lane)), load(direction, (block, 2, lane))
    l_max, zero, square = first.size - 1, splat(np.float32(0)), z * z
    value, previous = splat(first[0]), zero
    for step in range(l_max >> 1):
        value, previous = fused(square * steps[step, 0] + steps[step, 1], value, steps[step, 2] * previous), value
        store(out, step * BLOCK + lane, value)
    at, done = (l_max >> 1) * BLOCK + lane, (l_max >> 1) + 1
    real, imaginary = x, y  # (x + iy)^k
    for k in range(1, l_max + 1):
        value, previous, count = z * first[k] if k & 1 else splat(first[k]), zero, (l_max - k) >> 1
        for step in range(np.uint64(done), np.uint64(done + count)):
            store(out, at, value * real)
            store(out, at + BLOCK, value * imaginary)
            value, previous = fused(square * steps[step, 0] + steps[step, 1], value, steps[step, 2] * previous), value
            at += 2 * BLOCK
        store(out, at, value * real)
        store(out, at + BLOCK, value * imaginary)
        at, done = at + 2 * BLOCK, done + count + 1
        real, imaginary = fused(real, x, y * -1 * imaginary), fused(real, y, imaginary * x)


@kernel
def _turn(
    first: SingleArray,
    steps: SingleArray,
    phi: SingleArray,
    direction: SingleArray,
    block: int,
    lane: int,
    rates: SingleArray,
) -> None:
    """Set the rates of one vector of a block to L̂ × ∇Φ.

    Φ = Σ_k c_k(z) Re (x + iy)^k + s_k(z) Im (x + iy)^k, where c_k and s_k are z^(k mod 2) times a polynomial in z².
    The recurrence gives that polynomial's terms, `value`, and their derivatives with respect to z², `slope`.
    """
    x, y, z = load(direction, (block, 0, lane)), load(direction, (block, 1, lane)), load(direction, (block, 2, lane))
    l_max, zero, square, twice = first.size - 1, splat(np.float32(0)), z * z, z + z
    value, previous, slope, previous_slope, along_z = splat(first[0]), zero, zero, zero, zero
    for step in range(l_max >> 1):
        a, c, factor = steps[step, 0], steps[step, 2], square * steps[step, 0] + steps[step, 1]
        slope, previous_slope = fused(factor, slope, fused(splat(a), value, c * previous_slope)), slope
        value, previous = fused(factor, value, c * previous), value
        along_z = fused(slope, load(phi, step * BLOCK + lane), along_z)
    at, done = (l_max >> 1) * BLOCK + lane, (l_max >> 1) + 1
    along_x, along_y, along_z = zero, zero, along_z * twice
    real, imaginary = splat(np.float32(1)), zero  # (x + iy)^(k − 1)
    for k in range(1, l_max + 1):
        value, previous, slope, previous_slope, count = splat(first[k]), zero, zero, zero, (l_max - k) >> 1
        cos, sin, cos_slope, sin_slope = value * load(phi, at), value * load(phi, at + BLOCK), zero, zero
        for step in range(np.uint64(done), np.uint64(done + count)):
            a, c, factor = steps[step, 0], steps[step, 2], square * steps[step, 0] + steps[step, 1]
            slope, previous_slope = fused(factor, slope, fused(splat(a), value, c * previous_slope)), slope
            value, previous = fused(factor, value, c * previous), value
            at += 2 * BLOCK
            cos, sin = fused(value, load(phi, at), cos), fused(value, load(phi, at + BLOCK), sin)
            cos_slope = fused(slope, load(phi, at), cos_slope)
            sin_slope = fused(slope, load(phi, at + BLOCK), sin_slope)
        at, done = at + 2 * BLOCK, done + count + 1
        cos_slope, sin_slope = cos_slope * twice, sin_slope * twice
        if k & 1:
            cos, sin, cos_slope, sin_slope = z * cos, z * sin, fused(z, cos_slope, cos), fused(z, sin_slope, sin)
        along_x += fused(cos, real, sin * imaginary) * np.float32(k)
        along_y += fused(sin, real, cos * -1 * imaginary) * np.float32(k)
        real, imaginary = fused(real, x, y * -1 * imaginary), fused(real, y, imaginary * x)
        along_z = fused(cos_slope, real, fused(sin_slope, imaginary, along_z))
    store(rates, (block, 0, lane), fused(y, along_z, z * -1 * along_y))
    store(rates, (block, 1, lane), fused(z, along_x, x * -1 * along_z))
    store(rates, (block, 2, lane), fused(x, along_y, y * -1 * along_x))
