"""Every example of the manual runs, and prints what its page shows. The page on Slurm is with the scheduler's tests."""

import pytest

from tests.docs.blocks import PAGES, blocks_in, text_of
from tests.docs.printed import agrees
from tests.docs.reader import follow
from tests.docs.special_cases import NOT_RUN, SHRUNK, SLURM_PAGE
from tests.prerequisites import require_programs


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if page != SLURM_PAGE])
def test_page_works_from_top_to_bottom(page):
    if page == "README.md":
        require_programs("make")
    follow(text_of(page))


def test_every_block_can_be_run_and_every_special_case_is_still_in_the_manual():
    commands = {command for page in PAGES for block in blocks_in(text_of(page)) for command in block.commands}
    assert {*NOT_RUN, *SHRUNK} - commands == set()


@pytest.mark.parametrize(
    ("page", "complaint"),
    [
        ("```console\n$ vrr-hpc jobs\n```\n", "no test can run"),
        ("```toml\nseed = 1\n```\n", "no test can run"),
        ("```toml file=job.toml\nseed = 1\n```\n", "no example uses"),
        ("```\nvrr-hpc jobs\n```\n", "without its language"),
        ("- Run:\n  ```sh\n  vrr-hpc jobs\n  ```\n", "indented"),
        ("```text\n42\n```\n", "no example prints"),
        ("```sh\nvrr-hpc jobs --no-such-option\n```\n", "No such option"),
        ("```sh\nfalse | cat\n```\n", "false"),
        ("```sh\necho submit\n```\n", "only the page on Slurm"),
        ("```python\nprint(41)\n```\n\n```text\n42\n```\n", "but it printed"),
        ("```sh\necho 41\n```\n\n```text\n42\n```\n", "but it printed"),
    ],
)
def test_block_that_is_passed_over_or_wrong_fails(page, complaint):
    with pytest.raises(AssertionError, match=complaint):
        follow(page)


@pytest.mark.parametrize(
    ("shown", "close", "wrong"),
    [
        ("theta_c  19.42479  degrees", "theta_c 19.431 degrees", "theta_c 19.6 degrees"),
        ("theta_c 19.4 degrees", "theta_c 19.5 degrees", "theta_c 19.4 radians"),
        ("beta -65.8", "beta -65.9", "beta 65.8"),
        ("energy 0.002", "energy 0.002001", "energy 0.003"),
        ("1,600 ok", "1,600 ok", "1,599 ok"),
        ("drift 1.0e-11", "drift -3.2e-12", "drift 1.0e-05"),
        ("theta_c 28.01 +- 0.27", "theta_c 28.6 +- 0.20", "theta_c 30.01 +- 0.27"),
        ("theta_c 28.01 +- 0.27", "theta_c 28.01 +- 0.4", "theta_c 28.01 +- 2.7"),
        ("rounds 4,096 in 4 chains", "rounds 8,192 in 4 chains", "rounds 4,096 in 8 chains"),
        ("...\nb\n...\nd", "a\nb\nc\nc\nd", "a\nb\nd\ne"),
        ("a\nb", "a\n\nb", "a"),
    ],
)
def test_output_may_differ_only_as_much_as_processors_do(shown, close, wrong):
    assert agrees(shown, close)
    assert not agrees(shown, wrong)
