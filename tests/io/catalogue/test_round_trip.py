"""A random cluster, in any format and among misleading columns, gives its own stars or a refusal, never others."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.io.catalogue.samples import assert_holds, planes, read, saved, state_vectors
from tests.io.catalogue.writers import WRITERS
from tests.support import scaled
from vrr_hpc.errors import InputError

SPELLINGS = {
    "m": ["m", "mass", "Mass", "M", "stellar_mass"],
    "a": ["a", "sma", "semi_major_axis"],
    "e": ["e", "ecc", "Eccentricity"],
    "i": ["i", "inc", "Incl"],
    "Omega": ["Omega", "node", "Node", "CapitalOmega", "long_asc_node"],
}
# Columns that real tables have, with the range of their values. No reader could take these for anything else.
BYSTANDERS = {"omega": (0, 360), "e_a": (0, 1), "e_e": (0, 0.1), "Kmag": (12, 18), "T": (10, 900), "Lx": (1, 9)}
# These have a name of one of the quantities: magnitudes, the mean anomaly, an extinction, an energy, the pericentre.
IMPOSTORS = {"m": (12, 18), "M": (0, 360), "A": (0, 3), "E": (-9, 0), "i": (12, 18), "Omega": (0, 360), "Om": (0, 360)}


@st.composite
def tables(draw, extras):
    """Return a cluster, and its table: as angles, vectors or a snapshot, with extra columns, in any order."""
    rng, count = np.random.default_rng(draw(st.integers(0, 2**32))), draw(st.integers(5, 12))
    ranges = {"m": (0, 1), "a": (0.01, 2), "e": (0, 0.9), "i": (0, 180), "Omega": (0, 360)}
    cluster = {name: rng.uniform(*limits, count) for name, limits in ranges.items()}
    cluster["m"] = 25 ** cluster["m"]
    columns = {draw(st.sampled_from(names)): cluster[role] for role, names in SPELLINGS.items()}
    form = draw(st.sampled_from(["angles", "angles", "vector", "snapshot"]))
    if form == "vector":
        columns = dict(list(columns.items())[:3]) | dict(zip(("lx", "ly", "lz"), 7 * planes(cluster).T, strict=True))
    if form == "snapshot":
        bodies = np.column_stack([cluster["m"], *state_vectors(cluster, 1e5)])
        bodies = np.insert(bodies, draw(st.integers(0, count)), [1e5, 0, 0, 0, 0, 0, 0], axis=0)
        bodies[:, 1:] += rng.normal(size=6)
        columns = dict(zip((next(iter(columns)), "x", "y", "z", "vx", "vy", "vz"), bodies.T, strict=True))
        count += 1
    columns["name"] = np.array([f"S{k}" for k in range(count)])
    for name in draw(st.lists(st.sampled_from(list(extras)), max_size=4, unique=True)):
        columns.setdefault(name, rng.uniform(*extras[name], count))
    return cluster, {name: columns[name] for name in draw(st.permutations(list(columns)))}


@pytest.mark.parametrize("form", WRITERS)
@settings(max_examples=scaled(3, 40))
@given(table=tables(BYSTANDERS))
def test_a_cluster_comes_back_from_each_format(tmp_path_factory, form, table):
    cluster, columns = table
    if "M" in columns:  # Few masses that are called M may look like mean anomalies.
        columns = {"mass" if name == "M" else name: values for name, values in columns.items()}
    assert_holds(read(saved(tmp_path_factory.getbasetemp(), WRITERS[form](columns)))[0], cluster)


@pytest.mark.parametrize("form", WRITERS)
@settings(max_examples=scaled(5, 500))
@given(table=tables(BYSTANDERS | IMPOSTORS))
def test_misleading_columns_never_give_other_stars(tmp_path_factory, form, table):
    cluster, columns = table
    try:
        catalogue, _ = read(saved(tmp_path_factory.getbasetemp(), WRITERS[form](columns)))
    except InputError as error:
        assert "could each be" in str(error) or "could be the mass" in str(error)
    else:
        assert_holds(catalogue, cluster)
