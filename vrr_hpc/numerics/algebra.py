"""Products of [l, ring] arrays with each other, with B and with the covariances. Every sum has a fixed order."""

import numpy as np

from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.numerics.compiled import inlined, lean_kernel
from vrr_hpc.numerics.lanes import DOUBLES, load, splat, store, total


@lean_kernel
def dot(x: FloatArray, y: FloatArray) -> float:
    """Return x·y over the rows of x, which are as long as those of y."""
    even = odd = splat(0.0)  # two sums wait half as long for their last terms
    last = x.size - x.size % (2 * DOUBLES)
    for i in range(0, last, 2 * DOUBLES):
        even += load(x, (0, i)) * load(y, (0, i))
        odd += load(x, (0, i + DOUBLES)) * load(y, (0, i + DOUBLES))
    if last < x.size:
        even += load(x, (0, last)) * load(y, (0, last))
    return total(even + odd)


@lean_kernel
def combine(a: float, x: FloatArray, b: float, y: FloatArray, out: FloatArray) -> None:
    """out = a x + b y, over the rows of x."""
    for l in range(len(x)):
        for r in range(0, x.shape[1], DOUBLES):
            store(out, (l, r), a * load(x, (l, r)) + b * load(y, (l, r)))


@lean_kernel
def multiply(a: float, x: FloatArray, out: FloatArray) -> None:
    """out = a x, over the rows of x."""
    for l in range(len(x)):
        for r in range(0, x.shape[1], DOUBLES):
            store(out, (l, r), a * load(x, (l, r)))


@lean_kernel
def expand(scale: FloatArray, root: FloatArray, v: FloatArray, u: FloatArray) -> None:
    """u = B v, where B = diag(scale) root."""
    for l in range(len(scale)):
        _times_root(root, l, v, scale, False, u)
        for r in range(0, scale.shape[1], DOUBLES):
            store(u, (l, r), load(u, (l, r)) * load(scale, (l, r)))


@lean_kernel
def reduce(scale: FloatArray, root: FloatArray, q: FloatArray, y: FloatArray) -> None:
    """y = Bᵀ q, where B = diag(scale) root and the root is symmetric."""
    for l in range(len(scale)):
        _times_root(root, l, q, scale, True, y)


@inlined
def _times_root(root: FloatArray, l: int, x: FloatArray, scale: FloatArray, scaled: bool, out: FloatArray) -> None:
    """out[l] = x[l] root[l], with x times `scale` if it is to be `scaled`. Four vectors share each load of x."""
    size, row = root.shape[1], np.uint64(l)
    whole = size - size % (4 * DOUBLES)
    for r in range(0, whole, 4 * DOUBLES):
        a = b = c = d = splat(0.0)
        for s in range(size):
            factor = x[row, s] * scale[row, s] if scaled else x[row, s]
            a += load(root, (l, s, r)) * factor
            b += load(root, (l, s, r + DOUBLES)) * factor
            c += load(root, (l, s, r + 2 * DOUBLES)) * factor
            d += load(root, (l, s, r + 3 * DOUBLES)) * factor
        store(out, (l, r), a)
        store(out, (l, r + DOUBLES), b)
        store(out, (l, r + 2 * DOUBLES), c)
        store(out, (l, r + 3 * DOUBLES), d)
    for r in range(whole, size, DOUBLES):
        a = splat(0.0)
        for s in range(size):
            a += load(root, (l, s, r)) * (x[row, s] * scale[row, s] if scaled else x[row, s])
        store(out, (l, r), a)


@lean_kernel
def respond(covariance: FloatArray, u: FloatArray, q: FloatArray) -> None:
    """q = C u, ring by ring, for the rows that each of u and q has."""
    for a in range(len(q)):
        for r in range(0, q.shape[1], DOUBLES):
            value = splat(0.0)
            for b in range(len(u)):
                value += load(covariance, (a, b, r)) * load(u, (b, r))
            store(q, (a, r), value)
