"""The examples of the manual's page on Slurm, on a real Slurm of two nodes."""

import re
from pathlib import Path

from tests.docs.blocks import text_of
from tests.docs.reader import follow
from tests.docs.special_cases import SLURM_PAGE
from tests.scheduler.slurm import SCRIPT
from tests.sweep.support import counts


def test_page_works_from_top_to_bottom(slurm):
    Path("slurm").symlink_to(SCRIPT.parent)  # as in a clone
    follow(text_of(SLURM_PAGE), slurm)

    # A job's failure does not show in the exit code of the command that submitted it.
    ours = [job for job in slurm("scontrol", "--oneliner", "show", "job").splitlines() if f"={Path.cwd()}" in job]
    assert [re.search(r"JobState=(\w+)", job)[1] for job in ours] == ["COMPLETED"] * 4
    assert Path("figures/index.html").exists()
    assert counts("fiducial.zarr").ok == counts("ranks.zarr").ok == 128
