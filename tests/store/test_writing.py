"""Every way of changing a store, cut off before each of its writes in turn."""

import itertools
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.store.support import held_store
from tests.sweep.support import bits, files, load, numbered_chunks, numbered_store, small_job
from vrr_hpc.store.reading import open_store
from vrr_hpc.store.verification import verify
from vrr_hpc.store.writing import write_block

FEW_VARIABLES = {"solve": False}


class Cut(BaseException):
    pass


@pytest.fixture
def cuts(tmp_path, monkeypatch):
    """Yield copies of a folder on which `change` was cut off at its first rename, its second, and so on."""

    def cuts(original, change):
        for allowed in itertools.count():
            path, renames, replace = tmp_path / f"cut-{allowed}", itertools.count(), Path.replace
            if original.exists():
                shutil.copytree(original, path)

            def cut_replace(source, target, allowed=allowed, renames=renames, replace=replace):
                if next(renames) == allowed:
                    raise Cut
                return replace(source, target)

            with monkeypatch.context() as patch:
                patch.setattr(Path, "replace", cut_replace)
                try:
                    change(path)
                except Cut:
                    pass
                else:
                    assert allowed > 3
                    return
            yield path

    return cuts


def make(job):
    def change(path):
        with held_store(job, path):
            pass

    return change


@pytest.mark.parametrize("folder_exists", [False, True])
def test_making_that_is_cut_off_leaves_a_whole_store_or_none(out, tmp_path, cuts, folder_exists):
    job = small_job(**FEW_VARIABLES)
    expected = files(numbered_store(tmp_path / "whole", job).path)
    if folder_exists:
        out.mkdir()
    for path in cuts(out, make(job)):
        if (path / "zarr.json").exists() or (path.exists() and not folder_exists):
            assert (load(path).status == 0).all()
        numbered_store(path, job)
        assert {name: content for name, content in files(path).items() if ".lease." not in name} == expected


def test_block_that_is_cut_off_is_pending_and_sound_and_its_litter_goes(out, cuts):
    def write(path):
        store = open_store(path)
        write_block(store, 0, numbered_chunks(store, 0), {})

    numbered_store(out, blocks=[])
    for path in cuts(out, write):
        assert not verify(open_store(path)).damage
        assert (load(path).status == 0).all()
        write(path)
        assert not list(path.rglob("*.partial"))


@pytest.mark.slow
def test_growth_that_is_cut_off_shows_the_old_store_or_the_new_and_loses_nothing(out, cuts):
    numbered_store(out, small_job(l_max=[4]))
    old, old_bits = load(out), bits(out)
    larger = small_job(l_max=[4, 14], kappa=[0, 1, 5], realisations=20)
    seen = set()
    for path in cuts(out, make(larger)):
        dataset = load(path)
        seen.add(dataset.field.shape)
        assert not verify(open_store(path)).damage
        assert dataset.field.shape != old.field.shape or bits(path) == old_bits

        # Another growth than the one that was cut off must not inherit its values.
        make(small_job(l_max=[4], kappa=[7]))(path)
        dataset = load(path, consolidated=False)
        assert tuple(dataset.kappa.values) in {(0, 5, 7), (0, 5, 1, 7)}
        assert dataset.status.sum() == old.status.sum()
        kept = dataset.field.sel(kappa=[0, 5], l_max=[4], l=old.l).isel(realisation=slice(12))
        np.testing.assert_array_equal(kept, old.field)
    assert seen == {(2, 1, 2, 1, 12, 2, 30), (2, 1, 3, 2, 20, 7, 30)}
