"""A format that is not read is refused by name. Where its tools are at hand, the cure is followed to the letter."""

import pickle
import re
import shlex
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.io.catalogue.samples import INPUTS, assert_is_the_reference, reference, refusal, saved, state_vectors
from tests.io.catalogue.writers import delimited, hdf5
from tests.prerequisites import require_programs


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def to_sqlite(frame, path):
    with closing(sqlite3.connect(path)) as database:
        frame.to_sql("orbits", database, index=False)


def to_netcdf(form):
    return lambda frame, path: frame.to_xarray().to_netcdf(path, format=form, engine="scipy")


def to_pickle(protocol):
    return lambda frame, path: path.write_bytes(pickle.dumps(frame, protocol))


@pytest.mark.parametrize(
    ("kind", "write"),
    [
        ("SQLite", to_sqlite),
        *(("netCDF 3", to_netcdf(form)) for form in ("NETCDF3_CLASSIC", "NETCDF3_64BIT")),
        *(("pickle", to_pickle(protocol)) for protocol in (2, 3, 4, 5)),
        ("pickle", lambda frame, path: path.write_bytes(pickle.dumps(frame.to_dict("list")))),
    ],
)
def test_the_line_of_python_that_is_offered_gives_a_file_that_is_read(kind, write):
    write(pd.DataFrame(reference()), path := Path("orbits"))
    line = re.search(f"{kind}.* as with (.*) in Python", refusal(path))[1].replace("TABLE", "orbits")
    exec(line, {"FILE": path, "pandas": pd, "sqlite3": sqlite3, "xarray": xr})
    assert_is_the_reference("stars.csv")


@pytest.mark.parametrize("options", ["-c --format=ustar", "-c --format=pax", "-cz"])
def test_the_command_that_is_offered_unpacks_a_tar_archive(options):
    require_programs("tar")
    subprocess.run(["tar", *options.split(), "-f", "orbits", "-C", INPUTS, "reference.csv"], check=True)
    command = re.search("tar archive.*`(.*)`", refusal("orbits"))[1]
    subprocess.run(shlex.split(command.replace("FILE", "orbits")), check=True)
    assert_is_the_reference("reference.csv")


@pytest.mark.parametrize("start", [b"REBOUND Binary File. Version: 5", b"\0\x01\0\0", b"\x08\0\0\0HEAD"])
def test_particles_under_the_header_that_is_offered_are_read(tmp_path, start):
    header = re.search(r"under the header ([\w ]+)", refusal(saved(tmp_path, start + bytes(300))))[1].split()
    bodies = np.column_stack([reference()["m"], *state_vectors(reference(), 4e6, gravity=39.5)])
    columns = dict(zip(header, np.vstack([[4e6, 0, 0, 0, 0, 0, 0], bodies]).T, strict=True))
    assert_is_the_reference(saved(tmp_path, delimited(columns, " ")), gravity=39.5)


def test_hdf5_in_the_layout_of_pandas_is_called_so_and_can_still_be_read_by_numbers(tmp_path):
    names = ["m", "a", "e", "i", "Omega"]
    blocks = {"s/block0_items": names, "s/block0_values": np.column_stack([reference()[name] for name in names])}
    path = saved(tmp_path, hdf5(blocks, {"s": {"pandas_type": "frame"}}))
    assert 'pandas.read_hdf(FILE, "/s").to_csv(' in refusal(path)
    assert_is_the_reference(path, columns={"m": "1", "a": "2", "e": "3", "i": "4", "node": "5"})


@pytest.mark.parametrize(
    ("start", "said"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "Excel's old format.*Save it as .xlsx or CSV"),
        (b"PK\x03\x04".ljust(30, b"\0") + b"mimetypeapplication/vnd.oasis", "OpenDocument.*Save it as .xlsx or CSV"),
        (b"PAR1\x15\x04", "Parquet.*read_parquet"),
        (b"ARROW1\0\0", "Arrow.*read_feather"),
        (b"%PDF-1.6", "PDF.*VizieR"),
        (b"\x28\xb5\x2f\xfd\x24", "zstd -d"),
        (b"\x1f\x9d\x90", "compress.*gzip -d"),
        (b"7z\xbc\xaf\x27\x1c", "7z x"),
    ],
)
def test_a_format_whose_tools_the_tests_lack_is_named_with_its_cure(tmp_path, start, said):
    assert re.search(said, refusal(saved(tmp_path, start + bytes(300))))
