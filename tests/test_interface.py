"""The public surface, the page that describes it, and the direction of imports."""

import ast
import re

import pytest

import vrr_hpc
from tests.support import ROOT, doc_blocks, run_script

# What each layer may import, beside itself and the modules at the package's top.
LAYERS = {
    "physics": set(),
    "solver": {"physics"},
    "io": {"physics"},
    "sweep": {"physics", "solver", "io"},
    "scheduler": {"sweep", "io"},
}


def imported_modules(folder):
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    modules = [name.split(".") for name in imported_modules(ROOT / "vrr_hpc" / layer)]
    inside = {name[1] for name in modules if name[0] == "vrr_hpc"} & {*LAYERS, "cli"}
    assert inside - {layer} <= LAYERS[layer]
    outside = {name[0] for name in modules}
    assert not outside & {"vrr_analysis", "matplotlib"}
    assert layer not in ("physics", "solver") or not outside & {"mpi4py", "zarr", "h5py", "pathlib", "astropy"}


def test_every_public_name_exists_and_is_documented():
    text = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in vrr_hpc.__all__:
        assert f"`{getattr(vrr_hpc, name).__name__}" in text


def test_the_python_page_runs(tmp_path):
    first, *curves = run_script(tmp_path, doc_blocks("python.md", "python")).splitlines()
    assert 5 < float(first.split()[0]) < 30
    assert [line.split()[-1] for line in curves] == ["True", "False"]


def test_every_link_in_the_docs_leads_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name} links to {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
                slugs = [re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings]
                assert anchor in slugs, f"{page.name} links to {target}#{anchor}"
