import pytest

from tests.store.support import held_store
from tests.sweep.support import bits, files, load, numbered_store, small_job
from vrr_hpc import InputError
from vrr_hpc.stop import Stop
from vrr_hpc.store.creation import store_for
from vrr_hpc.sweep.running import as_master


@pytest.fixture(scope="module")
def master():
    with as_master(Stop(), workers=1) as master:
        yield master


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "second", "union"),
    [
        ({}, {"realisations": 31}, {"realisations": 31}),
        ({}, {"kappa": [1], "gamma_a": 0.5, "realisations": 3}, {"kappa": [0, 1, 5], "gamma_a": [0, 0.5]}),
        ({"l_max": [4]}, {"l_max": [2, 12]}, {"l_max": [2, 4, 12]}),
        *(
            tuple({"binning": "sampled", key: values} for values in ([narrow], [wide], [narrow, wide]))
            for key, narrow, wide in [("a_max", 1, 50), ("m_max", 1, 50), ("e_max", 0, 0.2)]
        ),
        tuple({"energy": energy, "spin": 0.2} for energy in ([1e-3, 1], [2e-3], [1e-3, 2e-3, 1])),
    ],
)
def test_grown_store_computes_only_what_is_new_and_equals_a_fresh_one(master, tmp_path, out, first, second, union):
    before = master.run(small_job(**first), out)
    after = master.run(small_job(**second), out)
    fresh = master.run(small_job(**union), tmp_path / "fresh.zarr")
    assert (after.total, after.pending, after.error) == (fresh.total, 0, 0)
    assert after.computed == after.total - before.total > 0
    assert bits(out) == bits(fresh.store)


def test_field_is_padded_with_nan_where_a_point_has_fewer_orders_or_rings(master, out):
    master.run(small_job(l_max=[2, 12], a_max=[1, 100], kappa=0, gamma_m=-2, realisations=2), out)
    dataset = load(out).squeeze()
    assert (dataset.status == 1).all()
    finite = dataset.field.isel(realisation=1).notnull()
    assert finite.sum(["l", "ring"]).values.tolist() == [[3, 18], [30, 180]]
    assert finite.sel(a_max=1, l_max=2)[0, :3].all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 1}, "seed is 0 in the store and 1 in the job"),
        ({"bins": [10, 10, 4]}, r"bins is \[10, 10, 3\]"),
        ({"m_c": 20, "store_field": False}, "store_field is true.*m_c is 10"),
        ({"l_max": [10, 12]}, "l_max is a new dimension"),
        ({"energy": 1e-3, "spin": 0}, r"\[invariants\]"),
        ({"realisations": 10**9, "gamma_m": [0], "kappa": [1, 2]}, "union.*limit of 10,000,000,000 results"),
        ({"realisations": 2 * 10**9}, "limit of 100,000,000 blocks.*another --out"),
    ],
)
def test_any_other_change_is_refused_by_name(out, changes, message):
    numbered_store(out)
    before = files(out)
    with pytest.raises(InputError, match=message), held_store(small_job(**changes), out):
        pass
    assert files(out) == before


def test_part_of_the_grid_is_no_change(out):
    store = numbered_store(out, small_job(l_max=[4, 10]))
    assert store_for(small_job(realisations=2, kappa=5, l_max=10), out).layout == store.layout
