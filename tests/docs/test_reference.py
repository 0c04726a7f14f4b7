"""The manual's tables, names and links, against the code and the files that they describe."""

import re
from dataclasses import fields

import click
import pytest

import vrr_analysis
import vrr_hpc
from tests.docs.blocks import PAGES, text_of
from tests.support import ROOT
from vrr_hpc import limits
from vrr_hpc.cli.main import COMMANDS, commands
from vrr_hpc.dynamics.evolve_keys import EvolveKeys
from vrr_hpc.job import components
from vrr_hpc.job.keys import all_tables
from vrr_hpc.job.loading import build_job
from vrr_hpc.methods.choosing import method_tables
from vrr_hpc.physics.components import COMPONENT_KEYS, Component
from vrr_hpc.physics.units import Nucleus
from vrr_hpc.store.blocks import fresh_layout

JOBS, STORE = text_of("jobs.md"), text_of("store.md")
TABLES = all_tables() | {"components": COMPONENT_KEYS}


def without_default(table):
    section = {"nucleus": Nucleus, "components": Component, "evolve": EvolveKeys}.get(table)
    return [each.name for each in fields(section) if not each.metadata.get("has_default")] if section else []


def in_short(allowed):
    """Shorten the words of an error message, so that the tables stay narrow."""
    allowed = re.sub(r"at least (\S+) and at most (\S+)", r"\1 to \2", allowed).removeprefix("a number, ")
    allowed = re.sub(r"\b1(?:,?0){5,}\b", lambda power: f"1e{power[0].count('0')}", allowed)
    return re.sub(r"e\+?(-?)0?(\d)", r"e\1\2", allowed).replace("a whole number, ", "an integer, ")


def reference_table(table):
    required = (*without_default(table), *(method_tables()[table].required if table in method_tables() else ()))
    rows = ["| Key | Default | Allowed | Meaning |", "|---|---|---|---|"]
    for key, declared in TABLES[table].items():
        default = list(declared.default) if isinstance(declared.default, tuple) else declared.default
        shown = f'"{default}"' if isinstance(default, str) else str(default).lower()
        cells = (f"`{key}`", "none" if key in required else f"`{shown}`", in_short(declared.expected), declared.help)
        rows.append(f"| {' | '.join(cells)} |")
    return "\n".join(rows)


@pytest.mark.parametrize("table", TABLES)
def test_reference_of_keys_is_that_of_the_declarations(table):
    assert reference_table(table) + "\n\n" in JOBS, f"docs/jobs.md should have:\n{reference_table(table)}"


def test_every_limit_is_stated():
    stated = set(re.findall(r"\| ([\d,]+) \|", JOBS.split("## Limits")[1]))
    declared = vars(limits) | vars(components)
    assert stated == {f"{value:,}" for name, value in declared.items() if name.startswith("MAX_")}


def test_every_variable_is_listed_with_its_units():
    for variable in fresh_layout(build_job({"binning": "sampled", "stability": True})).variables:
        units = "" if variable.units == "1" else f" `{variable.units}`"
        assert f"| `{variable.name}` |{units} |" in STORE


@pytest.mark.parametrize("package", [vrr_hpc, vrr_analysis])
def test_every_public_name_exists_and_is_documented(package):
    for name in package.__all__:
        assert re.search(rf"`{getattr(package, name).__name__}\b", text_of("python.md")), name


def test_every_command_and_option_is_documented():
    manual = "".join(map(text_of, PAGES))
    for name in COMMANDS:
        options = [each.opts[0] for each in commands.get_command(None, name).params if isinstance(each, click.Option)]
        assert re.search(rf"(`|vrr-hpc ){name}\b", manual), name
        assert [option for option in options if not re.search(rf"{option}(?![\w-])", manual)] == []


def test_every_file_that_the_manual_names_exists():
    paths = re.findall(r"[` ]((?:vrr_hpc|analysis|tests|slurm|docs)/[\w/.-]+)[` ]", "".join(map(text_of, PAGES)))
    assert len(paths) > 20
    assert [path for path in paths if not (ROOT / path).exists()] == []


def links_of(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        yield (PAGES[page].parent / target).resolve() if target else PAGES[page], anchor


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_somewhere(page):
    for path, anchor in links_of(page):
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings]


def test_readme_leads_to_every_page_and_every_picture_is_shown():
    assert set(ROOT.glob("docs/*.md")) - {path for path, _ in links_of("README.md")} == set()
    assert set(ROOT.glob("docs/images/*")) - {path for page in PAGES for path, _ in links_of(page)} == set()
