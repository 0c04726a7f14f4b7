import numpy as np
import pytest

from tests.cli.invoking import in_one_line, invoke, json_of
from tests.support import REFERENCE
from vrr_hpc import Measure, Stars, evolve
from vrr_hpc.cli.evolve import _reporter

EIGHT = Stars(*(REFERENCE["stars"][name] for name in ("m", "a", "e", "direction")))
SMALL = ("--job", "fiducial", "--set", "n_part=16")


@pytest.fixture
def catalogue(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = np.column_stack([EIGHT.m, EIGHT.a, EIGHT.e, EIGHT.direction])
    np.savetxt("stars.csv", rows, delimiter=",", header="m,a,e,lx,ly,lz", comments="")
    return "--stars", "stars.csv"


def directions_in(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)[:, 3:]


@pytest.mark.slow
def test_last_state_is_written_in_the_order_and_frame_of_the_catalogue(catalogue):
    shown = invoke("evolve", *catalogue, "--until", 30, "--every", 20, "--out", "last.csv", "--plot", "history.png")
    assert [line.split()[0] for line in shown.stdout.splitlines()[:4]] == ["time", "0", "20", "30"]
    assert directions_in("last.csv") == pytest.approx(np.array(REFERENCE["motion"]["direction"][-1]), abs=1e-7)


def test_black_hole_makes_the_times_myr(catalogue):
    record = json_of("evolve", *catalogue, "--set", "black_hole=4e6", "--set", "until=1e4", "--out", "last.csv")
    history = evolve(EIGHT, record["time"], measure=Measure(m_c=0), black_hole=4e6)
    assert (record["status"], record["time_unit"], len(record["time"])) == ("ok", "Myr", 51)
    assert record["theta_c"] == pytest.approx(history.theta_c)
    assert directions_in("last.csv") == pytest.approx(history.direction[-1])


def test_equilibrium_is_that_of_solve():
    record, solved = json_of("evolve", *SMALL, "--until", 10), json_of("solve", *SMALL)
    assert record["equilibrium"]["theta_c"] == solved["theta_c"]
    assert record["equilibrium"].keys() == solved.keys()


@pytest.mark.slow
def test_job_gives_its_times_and_its_components(tmp_path):
    fewer = ("--set", "cusp.count=30", "--set", "disc.count=20", "--plot", tmp_path / "disc.pdf")
    record = json_of("evolve", "--job", "galactic-centre-disc", *fewer)
    assert (record["time"][:2], record["time"][-1]) == ([0, 0.2], 6)
    assert record["components"]["disc"]["thickness"][0] < 16
    assert record["components"]["imbh"]["thickness"][0] is None


def test_drift_is_a_failure_that_writes_nothing(catalogue, tmp_path):
    shown = invoke("evolve", *catalogue, "--until", 3e4, "--tolerance", 0.05, "--out", "last.csv", "--json", code=1)
    assert '"unconverged"' in shown.stdout
    assert "tolerance" in shown.stderr
    assert not (tmp_path / "last.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "Give --until"),
        (("--until", -1), "until = -1"),
        (("--until", "nan"), "until = nan"),
        (("--until", 1, "--every", 1e-9), "output times"),
        (("--until", 1, "--set", "until=2"), "contradicts"),
        (("--until", 1, "--out", "stars.csv"), "an input of this command"),
        (("--until", 1, "--plot", "history.txt"), "format"),
    ],
)
def test_bad_input_is_refused(catalogue, arguments, cause):
    assert cause in in_one_line(invoke("evolve", *catalogue, *arguments, code=2).stderr)


def test_time_left_leaves_out_the_wait_for_the_compiler(capsys):
    report = _reporter(iter([0, 60, 70, 100]).__next__)
    for share in (0, 1e-6, 0.1, 0.4):
        report(share)
    assert capsys.readouterr().err == "Evolving: 40.0% done, about 60 s left.\n"
