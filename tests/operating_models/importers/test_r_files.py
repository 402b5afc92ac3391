"""Reading R's files. r_files/make.R wrote them, and gives the expected values."""

import bz2
import gzip
import lzma
import struct
from pathlib import Path

import numpy as np
import pytest

from mse import InputError
from operating_models.importers.ices.r import is_r_file, stream
from operating_models.importers.ices.r.objects import RValue
from operating_models.importers.ices.r.units import fish_in, kilograms_in

FILES = Path(__file__).parent / "r_files"


def integers(*values):
    return struct.pack(f">{len(values)}i", *values)


HEADER = b"X\n" + integers(2, 0x40202, 0x20300)
LIST, NUMBERS, NULL = 19, 14, 254


@pytest.mark.parametrize("file", ["things.RData", "things_2.RData", "things_text.RData"])
def test_data_are_found_past_every_kind_of_object(file):
    things = RValue.read(FILES / file)[0]
    assert not things["code"]["fn"] and not things["nothing"]
    assert len(things["long"].parts) == 3000
    assert things["sequence"].vector.tolist() == [3, 4, 5, 6, 7]
    assert things["wrapped"].by_name == {"a": 1.5, "b": 2.5}
    assert things["deferred"].texts == ["2001", "2002", "2003"]
    np.testing.assert_array_equal(things["integers"].vector, [1, np.nan])
    np.testing.assert_array_equal(things["reals"].vector, [np.nan, -np.inf])
    assert things["matrix"].array.tolist() == [[1, 3, 5], [2, 4, 6]]
    assert things["matrix"].dimnames == [[], ["7", "8", "9"]]
    assert things["factor"].texts == ["b", "", "a"]
    assert things["text"].texts == ["Høst ?", "Høst", ""]


def test_a_vast_sequence_is_not_expanded():
    assert RValue.read(FILES / "things.RData")[0]["endless"].vector.size == 0


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_any_packing_under_any_name(pack, tmp_path):
    path = tmp_path / "run.txt"
    path.write_bytes(pack(gzip.decompress((FILES / "stock.rds").read_bytes())))
    assert is_r_file(path)
    assert RValue.read(path)[0].slot("range").by_name["maxfbar"] == 4
    path.write_bytes(pack(b"A\n1 2\n1981 2020\n"))
    assert not is_r_file(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"year,ssb\n", "not a file of R's"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (b"\x28\xb5\x2f\xfd....", "zstd"),
        (b"RDX1\nX\n", "old or machine-specific"),
        (HEADER + integers(NUMBERS, 2**31 - 1), "claims to hold"),
        (HEADER + integers(NUMBERS, 10**8), "ends too soon"),
        (HEADER + integers(NUMBERS, -1), "damaged"),
        (HEADER + integers(LIST, 2**31 - 1, NULL), "ends too soon"),
        (HEADER + integers(LIST, 1) * 5000, "nests objects"),
        (HEADER + integers(21, 0, NULL, 1) + integers(21, NULL, 1) * 20_000, "nests objects"),
        (HEADER + integers(77), "damaged"),
        (HEADER + integers(NULL, NULL), "damaged"),
        (gzip.compress(HEADER + integers(NULL), mtime=0)[:-8] + bytes(8), "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_its_cause(content, message, tmp_path):
    (path := tmp_path / "bad.rds").write_bytes(content)
    with pytest.raises(InputError, match=message):
        RValue.read(path)


@pytest.mark.parametrize(
    ("limit", "body"),
    [("MOST_OBJECTS", integers(NULL)), ("MOST_BYTES", integers(NUMBERS, 100) + bytes(800))],
    ids=["objects", "bytes"],
)
def test_unpacking_stops_at_its_limits(limit, body, tmp_path, monkeypatch):
    (path := tmp_path / "bomb.rds").write_bytes(gzip.compress(HEADER + integers(LIST, 2000) + body * 2000))
    assert len(RValue.read(path)[0].parts) == 2000
    monkeypatch.setattr(stream, limit, 300)
    with pytest.raises(InputError, match="too large"):
        RValue.read(path)


def test_units_as_users_write_them():
    thousands = ["1000", "10^3", "1e3", "1e+03", "Thousands", "'000", "000s", "numbers in thousands", "1,000"]
    assert {fish_in(each) for each in thousands} == {1e3}
    assert [fish_in(each) for each in ("1", "1e6", "millions", "10^9")] == [1, 1e6, 1e6, 1e9]
    assert [kilograms_in(each) for each in ("Kg", "grams", "tonnes", "1000 * kg", "1000t")] == [1, 1e-3, 1e3, 1e3, 1e6]
    for unstated in ("NA", "", "NA * NA", "numbers", "1000 * NA"):
        assert fish_in(unstated) is None and kilograms_in(unstated) is None
    assert fish_in("kg") is None and kilograms_in("1000") is None
