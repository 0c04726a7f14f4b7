"""Real sweeps whose analysis release 0.1 got wrong. The right means are those of each store on its own."""

import pytest

from tests.analysis.reading.test_joins import join
from vrr_analysis import open_sweep, remeasure, summarise
from vrr_hpc import InputError, load_job, run

pytestmark = pytest.mark.slow


def store(path, **changes):
    return run(load_job("fiducial", {"realisations": 8} | changes), path, workers=1, progress=False).store


def test_summary_is_of_the_store_that_was_opened(tmp_path, monkeypatch):
    store(tmp_path / "a" / "s.zarr", gamma_m=-2.5)
    store(tmp_path / "b" / "s.zarr", gamma_m=-1.5)
    monkeypatch.chdir(tmp_path / "a")
    sweep = open_sweep("s.zarr")
    monkeypatch.chdir(tmp_path / "b")
    assert summarise(sweep).theta_c_mean.item() == pytest.approx(27.96, abs=0.005)


def test_second_part_of_a_join_is_not_measured_with_the_first_ones_masses(tmp_path):
    joined = join([open_sweep(store(tmp_path / "x")), open_sweep(store(tmp_path / "y", m_max=30))], "m_max")
    with pytest.raises(InputError, match="assign_coords"):
        remeasure(joined, m_c=20)
    summary = summarise(remeasure(joined.assign_coords(m_max=[100, 30]), m_c=20))
    assert summary.theta_c_mean.sel(m_max=30).item() == pytest.approx(25.77, abs=0.005)
