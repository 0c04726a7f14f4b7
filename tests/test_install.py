"""vrr-hpc as users install it, outside the checkout.

`make validate` lets pip fill each environment from the package index. `make test` stays offline: it links in the
declared dependencies, and nothing else, from the environment that runs the tests.
"""

import functools
import itertools
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
import venv
import zipfile
from importlib.metadata import distribution
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests.prerequisites import IN_OWN_MOUNTS, require_own_mounts, require_programs
from tests.support import FULL, ROOT, scaled
from tests.sweep.support import DAMAGES, bits
from vrr_hpc.numerics.cache import cache_folder
from vrr_hpc.sweep.running import run

pytestmark = pytest.mark.slow

GIT = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
# A machine may tell OpenBLAS which kernels to use, and the last bits depend on those.
BARE = {"PATH": os.defpath} | {name: value for name, value in os.environ.items() if name.startswith("OPENBLAS_")}
FOUR_METHODS = (
    ("solve", "--energy=2e-3", "--spin=0.2"),
    ("solve", "--stars=stars.csv"),
    ("monte-carlo", "--stars=stars.csv"),
    ("evolve", "--stars=stars.csv", "--until=100"),
)


def succeed(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The work tree, committed to a repository of its own."""
    require_programs("git")
    folder = tmp_path_factory.mktemp("repository")
    succeed(*GIT, "init", folder)
    for step in (["add", "--all"], ["commit", "--message=All"]):
        succeed(*GIT, f"--git-dir={folder / '.git'}", f"--work-tree={ROOT}", *step, cwd=ROOT)
    succeed(*GIT, "checkout", "--", ".", cwd=folder)
    return folder


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    """Built by way of the source distribution, so that both are known to be whole."""
    folder = tmp_path_factory.mktemp("dist")
    succeed(sys.executable, "-m", "build", *([] if FULL else ["--no-isolation"]), "--outdir", folder, repository)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    """The bundled job's bits from the checkout. Running it also fills the compile cache."""
    store = tmp_path_factory.mktemp("expected") / "store.zarr"
    run("fiducial", store, workers=1)
    return bits(store)


def link_dependencies(name, site_packages, linked):
    for needed in map(Requirement, distribution(name).requires or ()):
        if needed.name not in linked and (not needed.marker or needed.marker.evaluate({"extra": ""})):
            linked.add(needed.name)
            found = distribution(needed.name)
            for entry in {file.parts[0] for file in found.files} - {"..", "__pycache__"}:
                if not (site_packages / entry).exists():
                    (site_packages / entry).symlink_to(found.locate_file(entry))
            link_dependencies(needed.name, site_packages, linked)


def install(source, folder):
    """Return the command of a new environment, which has no MPI library."""
    venv.create(folder, symlinks=True)
    pip = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
    if FULL:
        # The same versions as here, so that the same bits and the same compile cache can be asked for.
        pins = [f"{name}=={distribution(name).version}" for name in ("numpy", "scipy", "numba", "llvmlite")]
        (folder / "pins.txt").write_text("\n".join(pins))
        succeed(*pip, "--python", folder / "bin" / "python", "install", "--constraint", folder / "pins.txt", source)
    else:
        offline = ["--no-index", "--no-deps"]
        succeed(*pip, "wheel", *offline, "--no-build-isolation", "--wheel-dir", folder, source)
        succeed(*pip, "--python", folder / "bin" / "python", "install", *offline, next(folder.glob("*.whl")))
        link_dependencies("vrr-hpc", Path(sysconfig.get_path("purelib", "venv", {"base": folder})), set())
    return folder / "bin" / "vrr-hpc"


def run_and_analyse(command, folder, **environment):
    """Return what the run said."""
    options = {"cwd": folder, "env": BARE | environment}
    ran = succeed(*command, "run", "fiducial", "--out", "store.zarr", "--workers", 1, **options)
    analysed = succeed(*command, "analyse", "store.zarr", "--out", "figures", **options)
    assert {"index.html", "summary.csv"} < {path.name for path in (folder / "figures").iterdir()}
    assert "Traceback" not in ran.stderr + analysed.stderr
    return ran.stderr


def assert_four_methods_as_in_the_checkout(command, folder):
    options = {"cwd": folder, "env": BARE | {"VRR_HPC_CACHE": str(cache_folder().parent)}}
    succeed(command, "sample", "--set", "n_disc=4", "--set", "n_part=64", "--out", "stars.csv", **options)
    for arguments in FOUR_METHODS:
        found = json.loads(succeed(command, *arguments, "--json", **options).stdout)
        assert found["status"] == "ok"
        assert found == in_the_checkout(arguments, (folder / "stars.csv").read_text())


@functools.cache
def in_the_checkout(arguments, stars):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "stars.csv").write_text(stars)
        return json.loads(succeed(sys.executable, "-m", "vrr_hpc", *arguments, "--json", cwd=folder).stdout)


def test_wheel_holds_every_file_of_the_packages(repository, wheel):
    homes = {"vrr_hpc": "vrr_hpc", "jobs": "vrr_hpc/jobs", "slurm": "vrr_hpc/slurm", "analysis": "."}
    tracked = [Path(name).parts for name in succeed(*GIT, "ls-files", cwd=repository).stdout.splitlines()]
    wanted = {str(Path(homes[top], *rest)) for top, *rest in tracked if top in homes}
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == wanted


def test_install_from_a_git_url_runs_a_bundled_job_and_analyses_it(repository, expected, tmp_path):
    command = install(f"git+{repository.as_uri()}", tmp_path / "venv")
    run_and_analyse([command], tmp_path, HOME=str(Path.home()), VRR_HPC_CACHE=str(cache_folder().parent))
    assert bits(tmp_path / "store.zarr") == expected
    options = {"cwd": tmp_path, "env": {"PATH": "", "VRR_HPC_CACHE": str(cache_folder().parent)}}
    printed = succeed(command, "submit", "fiducial", "--out=new", "--site=infinity", "--dry-run", **options).stdout
    script = next((tmp_path / "venv").glob("lib/*/site-packages/vrr_hpc/slurm/sweep.sbatch"))
    assert str(script) in printed
    assert_four_methods_as_in_the_checkout(command, tmp_path)


def test_install_from_a_wheel_runs_each_of_the_four_methods(wheel, tmp_path):
    assert_four_methods_as_in_the_checkout(install(wheel, tmp_path / "venv"), tmp_path)


def test_wheel_runs_read_only_with_no_writable_home_and_a_damaged_compile_cache(wheel, expected, tmp_path):
    require_own_mounts()
    frozen, scratch = tmp_path / "read-only", tmp_path / "tmp"
    command = install(wheel, frozen / "venv")
    (frozen / "home").mkdir()
    listing = "import vrr_hpc.solver.grid_point as p, vrr_hpc.numerics.cache as c; p.warm_up(); print(*c._entries_used)"
    loaded = succeed(command.with_name("python"), "-c", listing, cwd=tmp_path).stdout.split()
    (scratch / "vrr-hpc-0").mkdir(mode=0o700, parents=True)  # in its own namespace, every user is root
    being_written = shutil.ignore_patterns("*.partial")  # by tests in another process
    cache = shutil.copytree(cache_folder(), scratch / "vrr-hpc-0" / cache_folder().name, ignore=being_written)
    # The smallest kernels are the quickest to compile again.
    victims = sorted((cache / name for name in loaded), key=lambda path: path.stat().st_size)[: scaled(4, None)]
    for path, damage in zip(victims, itertools.cycle(DAMAGES.values())):
        damage(path)
    damaged_at = time.time()

    freeze = 'mount --bind "$0" "$0" && mount -o remount,bind,ro "$0" && ! touch "$HOME/x" 2>&1 && exec "$@"'
    read_only = [*IN_OWN_MOUNTS, "sh", "-c", freeze, frozen, command]
    assert "compiling" in run_and_analyse(read_only, tmp_path, HOME=str(frozen / "home"), TMPDIR=str(scratch))
    assert bits(tmp_path / "store.zarr") == expected
    assert all(path.stat().st_mtime > damaged_at for path in victims)
