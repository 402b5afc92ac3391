import codecs
import os
import shutil
import subprocess
from pathlib import PureWindowsPath

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse
from mse.cli.studies import output_folder
from mse.support import checksums, files
from procedures import ConstantCatch
from tests import toy

DEVICES = {"CON", "PRN", "AUX", "NUL", *(f"{kind}{n}" for kind in ("COM", "LPT") for n in range(1, 10))}
LABELS = st.text("aAnNuUlL.é /", min_size=1, max_size=4) | st.sampled_from(["con", "Aux.1", "COM1", "nul.", "lpt9"])


@given(st.sets(LABELS, min_size=1))
def test_labels_get_names_that_windows_allows_and_tells_apart(labels):
    labels |= {label.swapcase() for label in labels}
    stems = [files.file_stem(label, labels) for label in labels]
    assert len({stem.lower() for stem in stems}) == len(labels)
    for stem in stems:
        assert stem.isascii() and PureWindowsPath(stem).name == stem and not stem.endswith((".", " "))
        assert stem.partition(".")[0].upper() not in DEVICES


def test_ordinary_names_are_kept():
    names = ["bluefin", "NorthSea", "S2b", "cod_2.1", "console"]
    assert [files.file_stem(name, names) for name in names] == names
    assert output_folder(toy.study(name="NorthSea"), None).as_posix() == "results/NorthSea"


def test_with_no_word_of_the_other_labels_any_twin_is_allowed_for():
    assert files.file_stem("lowM").lower() != files.file_stem("lowm").lower() == "lowm"


@pytest.mark.parametrize("rows", [1, 300_000])
def test_only_csv_that_is_not_ascii_gets_a_byte_order_mark(tmp_path, rows):
    for last, marked in (("rule", False), ("règle", True)):
        table = pd.DataFrame({"procedure": ["plain"] * rows + [last], "value": range(rows + 1)})
        files.write_csv(tmp_path / "table.csv", table)
        assert (tmp_path / "table.csv").read_bytes().startswith(codecs.BOM_UTF8) == marked
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "table.csv"), table)


def test_excel_and_r_read_accents_in_an_export(tmp_path):
    mse.run(toy.study(procedures={"règle": ConstantCatch(10)}), out=tmp_path).close()
    mse.export.export_results(tmp_path, "csv")
    content = (tmp_path / "export/procedures.csv").read_bytes()
    assert "règle" in content.decode("utf-8-sig" if content.startswith(codecs.BOM_UTF8) else "cp1252")
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    command = ["Rscript", "-e", 'cat(names(read.csv("statistics.csv"))[1])']
    assert subprocess.check_output(command, cwd=tmp_path, env=os.environ | {"LC_ALL": "C.UTF-8"}) == b"om"


def test_a_file_held_for_a_moment_is_replaced_and_one_held_for_good_is_named(tmp_path, monkeypatch):
    refusals, replace = [True], os.replace

    def held(source, target):
        if refusals and refusals.pop():
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", held)
    monkeypatch.setattr(files, "_PAUSES", (0, 0))
    files.write_text(tmp_path / "notes.txt", "first")
    refusals += [True] * 9
    with pytest.raises(PermissionError, match=r"notes\.txt cannot be replaced: it is open"):
        files.write_text(tmp_path / "notes.txt", "second")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["first"]


@given(st.binary(max_size=50), st.data())
def test_any_changed_bit_or_lost_end_fails_the_checksum(tmp_path_factory, content, data):
    path = tmp_path_factory.mktemp("checked") / "file"
    checksums.write_checked(path, content)
    assert checksums.read_checked(path) == content
    whole = bytearray(path.read_bytes())
    at = data.draw(st.integers(0, len(whole) - 1))
    whole[at] ^= 1 << data.draw(st.integers(0, 7))
    for damaged in (whole, whole[:at]):
        path.write_bytes(damaged)
        with pytest.raises(OSError, match="damaged"):
            checksums.read_checked(path)
