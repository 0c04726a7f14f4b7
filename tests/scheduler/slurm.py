"""The private Slurm as the tests see it, and a job to give it."""

import re
import subprocess
import sys
from pathlib import Path

from tests.support import ROOT
from tests.sweep.support import wait_until

BIN = Path(sys.executable).parent
SCRIPT = ROOT / "slurm" / "sweep.sbatch"
JOB = "realisations = 300\n[cluster]\nn_part = 64\ngamma_m = [-2.5, -2.0]\n"

# If a shell ever ran this name, it would leave a file called "run".
HOSTILE = """-a b'c"d $(touch run) `touch run`;touch run& $HOME *? 100% %j %%x é\n#Ω"""

# The first round cannot finish, however fast the machine, and later ones are not held up.
SLOW_AT_FIRST = "index >= 150 and 'SLURM_RESTART_COUNT' not in os.environ and time.sleep(2)"


class Slurm:
    def __call__(self, *command):
        done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    def sbatch(self, *arguments):
        return self("sbatch", "--parsable", *arguments)

    def show(self, job, *fields):
        record = self("scontrol", "show", "job", job)
        return tuple(re.search(rf"\s{field}=(\S*)", record)[1] for field in fields)

    def queue(self):
        return self("squeue", "--noheader", "--format=%i").split()

    def wait(self, seconds=240):
        wait_until(lambda: not self.queue(), seconds)

    def warn(self, job):
        """What Slurm does shortly before the time limit, which it checks too seldom for a quick test."""
        self("scancel", "--batch", "--signal=USR1", job)

    def clear(self):
        """End what a test has left, and show its logs in case it failed."""
        self("scancel", "--partition=test")
        self.wait()
        for log in Path.cwd().rglob("slurm*.out"):
            print(log, log.read_text(), sep="\n")
