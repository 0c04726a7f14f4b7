"""The commands of the manual that the tests do not run exactly as they stand."""

SLURM_PAGE = "cluster.md"

_INSTALLS = "It changes the user's own environment. tests/test_install.py installs from a wheel and from a git URL."

# Each with its reason.
NOT_RUN = {
    "make test": "It would run these tests again.",
    "make quick": "It would run the tests again.",
    "module load python openmpi": "The modules are a site's own.",
    'pip install ".[mpich]"': _INSTALLS,
    "python3 -m venv ~/vrr-hpc-env": _INSTALLS,
    "source ~/vrr-hpc-env/bin/activate": _INSTALLS,
    "pip install ./vrr-hpc": _INSTALLS,
}

_ONE_CLUSTER = "--set realisations=1 --set gamma_m=-2 --set gamma_a=0 --set kappa=0"

# Each with what `make test` appends to make it cheap. `make validate` runs them in full.
SHRUNK = {
    "make demo": f"--dry-run | sed '/ run /s/$/ {_ONE_CLUSTER}/' | bash -e",
    "vrr-hpc evolve --job fiducial --set two_sided=true --until 3e5 --plot history.png": "--set n_part=16 --until 300",
    "vrr-hpc reproduce --out paper": "--quick --figure Initial_Discs",
    "vrr-hpc run map --out map.zarr": "--set realisations=1 --set n_part=64 --set 'gamma_a=[0,1]'",
    "vrr-hpc run relaxation-times --out times.zarr": "--set realisations=1 --set n_disc=4 --set until=80",
    "vrr-hpc run small.toml --out small.zarr": "--set realisations=1 --set rounds=512",
    "vrr-hpc submit demo --out demo.zarr --ntasks 3 --time 00:30:00 --analyse figures": _ONE_CLUSTER,
}
