import json

import numpy as np
import pytest

from tests.store.support import held_store
from tests.sweep.support import DAMAGES, files, load, numbered_store, small_job
from vrr_hpc import InputError
from vrr_hpc.store.chunks import Damage
from vrr_hpc.store.creation import store_for
from vrr_hpc.store.reading import open_store
from vrr_hpc.store.verification import repair, verify

SCALARS = {"energy", "spin", "beta", "gamma", "entropy", "theta_c", "segregation_rate", "residual"}


@pytest.mark.parametrize("consolidated", [None, False])
def test_plain_xarray_reads_what_was_written_and_nan_elsewhere(out, consolidated):
    store = numbered_store(out, blocks=[0])
    dataset = load(out, consolidated=consolidated)
    written = np.zeros(store.job.shape, bool)
    written[store.layout.region(0)] = True
    assert dataset.status.dims == ("gamma_m", "gamma_a", "kappa", "realisation")
    assert dataset.field.dims[4:] == ("l", "ring")
    assert (dataset.status.values == written).all()
    np.testing.assert_array_equal(dataset.theta_c, np.where(written, np.arange(12) + 1, np.nan))
    assert list(dataset.l) == [2, 4, 6, 8, 10]
    assert dataset.status.flag_values == [0, 1, 2, 3, 4]
    assert dataset.status.flag_meanings == "pending ok infeasible unconverged error"
    assert all(dataset[name].dtype == float and dataset[name].units and dataset[name].long_name for name in SCALARS)
    assert (dataset.format_version, dataset.job["cluster"]["n_part"], dataset.job["measure"]["m_c"]) == (1, 64, 10)


@pytest.mark.parametrize(
    ("changes", "names"),
    [
        ({}, SCALARS | {"field"}),
        ({"solve": False}, {"energy", "spin"}),
        ({"store_field": False, "binning": "sampled"}, SCALARS),
        ({"stability": True, "binning": "sampled"}, SCALARS | {"field", "counts", "stability"}),
        ({"energy": 1e-3, "spin": 0.1}, SCALARS - {"energy", "spin"} | {"field"}),
    ],
)
def test_job_decides_the_variables(out, changes, names):
    numbered_store(out, small_job(**changes))
    assert set(load(out).data_vars) == names | {"status"}
    assert open_store(out).job == small_job(**changes)


def test_our_reader_agrees_with_zarr(out):
    store = numbered_store(out, small_job(realisations=101, l_max=[2, 24], a_max=[1, 5], binning="sampled"), [0, 2, 3])
    dataset = load(out)
    for block in range(store.layout.n_blocks):
        for name, values in store.read(block).items():
            np.testing.assert_array_equal(values, dataset[name].values[store.layout.region(block)], strict=True)


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("chunk", ["status/c.0.0.1.0.0", "theta_c/c.0.0.1.0.0", "field/c.0.0.1.0.0.1.0"])
def test_damaged_chunk_is_found_refused_and_made_pending(out, damage, chunk):
    store = numbered_store(out, small_job(l_max=[12]))
    DAMAGES[damage](out / chunk)
    ((block, found),) = verify(store).blocks.items()
    assert found.path == out / chunk
    with pytest.raises(Damage, match="verify --repair"):
        store.read(block)

    repair(out)
    assert not verify(store).damage
    pending = np.zeros(store.job.shape, bool)
    pending[store.layout.region(block)] = True
    dataset = load(out)
    assert ((dataset.status == 0) == pending).all()
    assert (dataset.theta_c.isnull() == pending).all()


@pytest.mark.parametrize("damage", ["empty", "deleted"])
@pytest.mark.parametrize("name", ["kappa/c.0", "l/c.0", "beta/zarr.json", "zarr.json"])
def test_damaged_coordinate_or_document_is_restored_with_no_loss(out, damage, name):
    store = numbered_store(out)
    before = files(out)
    DAMAGES[damage](out / name)
    assert [each.path for each in verify(store).damage] == [out / name]
    repair(out)
    assert files(out) == before


def test_newer_format_is_refused_untouched(out):
    numbered_store(out)
    root = json.loads((out / "zarr.json").read_text())
    root["attributes"] |= {"format_version": 2, "job": "in some new form"}
    (out / "zarr.json").write_text(json.dumps(root))
    before = files(out)
    for use in (open_store, repair, lambda path: store_for(small_job(), path)):
        with pytest.raises(InputError, match=r"format 2.*Upgrade"):
            use(out)
    assert files(out) == before


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_copy_cut_by_xarray_is_not_mistaken_for_the_store(out, tmp_path):
    numbered_store(out)
    load(out).isel(kappa=[1]).to_zarr(tmp_path / "cut.zarr")
    with pytest.raises(InputError, match="another program"):
        open_store(tmp_path / "cut.zarr")


@pytest.mark.parametrize(
    "content", ["", "thesis.tex", "zarr.json", "status/c.0", "vrr-hpc/README.md", "vrr-hpc/lease.txt"]
)
def test_out_that_holds_something_else_is_left_alone(tmp_path, out, content):
    (out / content).parent.mkdir(parents=True, exist_ok=True)
    (out / content).write_text('{"zarr_format": 3, "node_type": "group"}')
    before = files(tmp_path)
    with pytest.raises(InputError, match="not a vrr-hpc store"), held_store(small_job(), out):
        pass
    assert files(tmp_path) == before


def test_empty_folder_link_and_missing_parents_all_take_a_store(tmp_path):
    for name in ("empty", "target"):
        (tmp_path / name).mkdir()
    (tmp_path / "link").symlink_to("target")
    for path in (tmp_path / "empty", tmp_path / "link", tmp_path / "a [b]" / "é $(c)"):
        numbered_store(path)
        assert (load(path).status == 1).all()
    assert (tmp_path / "link").is_symlink()
