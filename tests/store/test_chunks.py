import numpy as np
import pytest

from vrr_hpc.store.chunks import decode, encode_in_parts, write_file

VALUES = np.random.default_rng(0).normal(size=(700, 5, 30))


@pytest.mark.parametrize(
    "values",
    [VALUES, VALUES[:, 1:3], VALUES.astype(">f4"), VALUES[:0], np.arange(2**13)],
    ids=["many parts", "strided", "big-endian", "empty", "one full part"],
)
def test_a_chunk_written_in_small_parts_reads_back_whole(values, tmp_path):
    path = tmp_path / "c.0"
    write_file(path, encode_in_parts(values))
    np.testing.assert_array_equal(decode(path.read_bytes(), path, values.dtype.name, values.shape), values)
    assert max(map(len, encode_in_parts(values))) <= 2**16
