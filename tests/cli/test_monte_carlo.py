import pytest

from tests.cli.invoking import in_one_line, invoke, json_of, strict_json
from tests.support import ROOT
from vrr_hpc import Measure, load_job, monte_carlo
from vrr_hpc.cli import monte_carlo as command

pytestmark = pytest.mark.slow

ISOTROPIC = ROOT / "tests" / "dynamics" / "sampling" / "small_isotropic.csv"
NUCLEUS = """
[components.cusp]
count = 20
a_min = 1
a_max = 3

[components.disc]
count = 10
m = 10
a_min = 1
a_max = 3
opening = 10

[components.none]
count = 0
a = 1
"""


def test_solve_sends_a_catalogue_without_a_mean_field_here_and_it_gets_its_answer(tmp_path):
    assert "vrr-hpc monte-carlo" in invoke("solve", "--stars", ISOTROPIC, code=2).stderr
    found = json_of("monte-carlo", "--stars", ISOTROPIC, "--plot", tmp_path / "samples.png")
    assert found["status"] == "ok"
    assert found["theta_c"] == pytest.approx(67.8, abs=0.7)
    assert 0 < found["theta_c_error"] < 0.01 * found["theta_c"]
    assert (tmp_path / "samples.png").stat().st_size > 10_000
    assert f"{found['theta_c']:.2f} +- " in invoke("monte-carlo", "--stars", ISOTROPIC).stdout
    assert json_of("monte-carlo", "--stars", ISOTROPIC, "--seed", 1)["theta_c"] != found["theta_c"]


@pytest.mark.parametrize(
    "rows",
    [
        "1,1,0,0,0 1,1.1,0,80,0 1,1.2,0,100,90",
        "1,1,0.2,10,0 2,1.3,0.5,95,30 3,1.6,0.1,80,130 1,2,0.7,130,250 2,2.4,0.3,55,200 1,3,0.4,60,310",
    ],
)
def test_other_small_catalogues_are_sent_here_and_two_seeds_agree_on_their_answer(tmp_path, rows):
    (path := tmp_path / "stars.csv").write_text("\n".join(["m,a,e,i,Omega", *rows.split(), ""]))
    assert "vrr-hpc monte-carlo" in invoke("solve", "--stars", path, code=2).stderr
    one, other = (json_of("monte-carlo", "--stars", path, "--seed", seed) for seed in (0, 1))
    assert one["theta_c"] == pytest.approx(other["theta_c"], abs=4 * (one["theta_c_error"] + other["theta_c_error"]))
    assert one["theta_c_error"] < 0.01 * one["theta_c"]


def test_components_are_measured_as_in_python(tmp_path):
    (job := tmp_path / "nucleus.toml").write_text(NUCLEUS + "[monte_carlo]\nrounds = 4096")
    found = json_of("monte-carlo", "--job", job, "--plot", tmp_path / "samples.pdf")
    assert found["rounds"] == 4096
    caps = found["component_theta_c"]
    assert caps["none"] is found["component_theta_c_error"]["none"] is None
    assert caps["disc"] == found["theta_c"] < caps["cusp"]  # the disc's stars are the heavy ones
    same = monte_carlo(load_job(job).realise(0), measure=Measure(), rounds=4096)
    assert same.component_theta_c["cusp"] == caps["cusp"]
    assert "theta_c of cusp" in invoke("monte-carlo", "--job", job).stdout


def test_chains_that_have_not_mixed_exit_1_and_are_still_drawn(tmp_path, monkeypatch):
    monkeypatch.setattr(command, "_SECONDS_BETWEEN_LINES", 0)
    done = invoke("monte-carlo", "--stars", ISOTROPIC, "--rounds", 5, "--json", "--plot", tmp_path / "a.png", code=1)
    assert strict_json(done.stdout)["status"] == "unconverged"
    assert "Give more rounds" in done.stderr
    assert "Sampling: 3 of 5 rounds." in done.stderr
    assert (tmp_path / "a.png").exists()


@pytest.mark.parametrize(("rounds", "words"), [(0, "is not allowed"), (10**7 + 1, "beyond the limit")])
def test_rounds_out_of_range_are_refused(rounds, words):
    assert words in invoke("monte-carlo", "--stars", ISOTROPIC, "--rounds", rounds, code=2).stderr


def test_one_star_gets_its_answer_and_no_plot(tmp_path):
    (path := tmp_path / "one.csv").write_text("a,e,i,Omega\n1,0.1,30,40\n")
    done = invoke("monte-carlo", "--stars", path, "--plot", tmp_path / "one.png")
    assert "theta_c 0 degrees" in in_one_line(done.stdout)
    assert "nothing to sample" in done.stderr
    assert not (tmp_path / "one.png").exists()
