import numpy as np
import pytest

from vrr_hpc.numerics.algebra import dot, expand, reduce


@pytest.mark.parametrize("rings", [8, 32, 88])
def test_expand_and_reduce_multiply_by_b_and_by_its_transpose(rings):
    random = np.random.default_rng(0)
    (scale, x, out), half = random.normal(size=(3, 4, rings)), random.normal(size=(4, rings, rings))
    root = half + half.transpose(0, 2, 1)
    expand(scale, root, x, out)
    np.testing.assert_allclose(out, np.einsum("lr,lrs,ls->lr", scale, root, x), atol=1e-12)
    reduce(scale, root, x, out)
    np.testing.assert_allclose(out, np.einsum("lr,lrs,lr->ls", scale, root, x), atol=1e-12)


@pytest.mark.parametrize("shape", [(1, 8), (3, 24), (5, 32)])
def test_dot_sums_over_the_rows_of_its_first_argument(shape):
    random = np.random.default_rng(0)
    x, y = random.normal(size=shape), random.normal(size=(shape[0] + 1, shape[1]))
    assert dot(x, y) == pytest.approx((x * y[:-1]).sum(), abs=1e-13)
