import re
from dataclasses import fields

import pytest

from vrr_hpc import InputError
from vrr_hpc.scheduler.site import BUNDLED, Site, load_site

PROFILE = 'partition = "été"\nmodules = ["gcc", "openmpi/5.0"]\nlauncher = "srun --mpi=pmix"\nmax_time = "1-12"\n'


@pytest.fixture
def load(tmp_path):
    def saved_and_loaded(text, encoding="utf-8"):
        (tmp_path / "site.toml").write_bytes(text.encode(encoding))
        return load_site(str(tmp_path / "site.toml"))

    return saved_and_loaded


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_profile_reads_the_same_however_it_was_saved(load, encoding, line_end):
    expected = Site("été", modules=("gcc", "openmpi/5.0"), launcher=("srun", "--mpi=pmix"), max_time=36 * 3600)
    assert load(PROFILE.replace("\n", line_end), encoding) == expected


def test_no_break_space_separates_words(load):
    assert load('launcher = "srun\N{NO-BREAK SPACE}--mpi=pmix"').launcher == ("srun", "--mpi=pmix")


def test_generic_profile_sets_nothing_and_its_comments_show_every_key(load):
    assert load_site("generic") == Site()
    uncommented = load("\n".join(re.findall(r"^# (\w+ = .*)", (BUNDLED / "generic.toml").read_text(), re.MULTILINE)))
    assert all(getattr(uncommented, key.name) != key.default for key in fields(Site))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('partiton = "a"', 'Did you mean "partition"'),
        ('[slurm]\npartition = "a"', "It has no tables"),
        ("account = 1234", "account must be text"),
        ('account = "a\\u0000"', "account must be text"),
        ("modules = [1]", "each item of modules"),
        ('modules = ["module load gcc"]', "not a module's name"),
        ('modules = ["$(id)"]', "not a module's name"),
        ('launcher = "srun \'"', "unclosed quote"),
        ('launcher = ["srun --mpi=pmix"]', "one word in each item"),
        ('options = ["--qos", "long"]', '"long" in options is not a long option'),
        ('options = ["--time=5"]', "submit decides it"),
        ("max_time = 48", "in double quotes"),
        ("max_time = 12:00:00", "in double quotes"),
        ('max_time = "48h"', "not one of Slurm's times"),
        ("cores_per_node = 0", "at least 1"),
        ("max_nodes = 1.5", "a whole number"),
        ("partition = comp", "line 1"),
    ],
)
def test_slip_in_a_profile_is_named_with_its_cure(load, text, message):
    with pytest.raises(InputError, match=rf"site\.toml: .*{re.escape(message)}"):
        load(text)
