"""What some tests need of the machine. They are skipped without it, except in CI, where they fail."""

import os
import shutil
import subprocess

import pytest

IN_OWN_MOUNTS = ["unshare", "--map-root-user", "--mount"]


def require(found, reason):
    if not found:
        (pytest.fail if os.environ.get("VRR_HPC_CI") == "1" else pytest.skip)(reason)


def require_programs(*names):
    missing = [name for name in names if not shutil.which(name)]
    require(not missing, f"needs {', '.join(missing)}: .ci/run names the packages")


def require_own_mounts():
    """Permissions do not stop root, but a read-only mount does."""
    require_programs("unshare", "mount")
    probe = subprocess.run([*IN_OWN_MOUNTS, "true"], capture_output=True, text=True)
    require(probe.returncode == 0, f"needs a mount namespace: {probe.stderr.strip()}")
