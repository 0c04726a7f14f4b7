"""Reference values, the size of the large checks, and the command line as a user runs it."""

import json
import os
import subprocess
import sys
from pathlib import Path

from vrr_hpc import Cluster, Measure, Model, Settings
from vrr_hpc.declaration import declarations

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
REFERENCE = json.loads((ROOT / "tests" / "reference.json").read_text())
VRR_HPC = [sys.executable, "-m", "vrr_hpc"]

# `make validate` runs the large checks whole; `make test` runs a seeded sample of each.
FULL = os.environ.get("VRR_HPC_VALIDATE") == "1"


def scaled(sample, full):
    return full if FULL else sample


def settings_with(**values):
    sections = [
        section(**{name: values.pop(name) for name in declarations(section) if name in values})
        for section in (Cluster, Model, Measure)
    ]
    assert not values, f"no such settings: {values}"
    return Settings(*sections)


def vrr_hpc(*arguments, **options):
    return subprocess.run([*VRR_HPC, *map(str, arguments)], capture_output=True, text=True, check=False, **options)


def run_script(folder, code):
    (folder / "script.py").write_text(code, encoding="utf-8")
    done = subprocess.run([sys.executable, "script.py"], cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout
