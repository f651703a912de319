"""Archives, workbooks, Parquet and the binary formats that are only named."""

import bz2
import io
import lzma
import pickle
import sys
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pytest
import scipy.io

from drbandit import limits
from drbandit.data import read_graph, read_table, read_text

pytestmark = pytest.mark.filterwarnings("error")

EDGES = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"], "weight": [1.125, 2]})
EXPECTED = [("a", "b", 1.125), ("b", "c", 2)]


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


def zipped(data, *others):
    def write(file):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for name in ("folder/edges.txt", *others):
                archive.writestr(name, data)

    return written(write)


def workbook(**sheets):
    def write(file):
        with pd.ExcelWriter(file, engine="openpyxl") as writer:
            for name, frame in sheets.items():
                frame.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)

    return written(write)


def tarred(file):
    with tarfile.open(fileobj=file, mode="w:bz2") as archive:
        archive.addfile(tarfile.TarInfo("out.edges"))


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress, zipped])
def test_the_limit_holds_after_unpacking_and_damage_is_named(saved, monkeypatch, pack):
    data = pack(b"1 2\n" * 1000)
    assert read_text(saved(data)) == "1 2\n" * 1000
    with pytest.raises(ValueError, match="input: .*cut short"):
        read_text(saved(data[:-9]))
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 3999)
    with pytest.raises(ValueError, match="input: .*above the limit"):
        read_text(saved(data))


@pytest.mark.parametrize("pack", [lambda frame: workbook(a=frame), pd.DataFrame.to_parquet])
def test_the_limit_holds_for_what_an_engine_unpacks(saved, monkeypatch, pack):
    data = pack(pd.DataFrame(np.ones((1500, 2), int), columns=["from", "to"]))
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", len(data))
    with pytest.raises(ValueError, match="above the limit"):
        read_graph(saved(data))


def test_a_zip_archive_needs_one_file_beside_its_readme(saved):
    assert read_text(saved(zipped(b"1 2", "readme.html", "__MACOSX/._edges.txt"))) == "1 2"
    with pytest.raises(ValueError, match="nodes.txt.*unpack the one"):
        read_text(saved(zipped(b"1 2", "nodes.txt")))


def test_a_workbook_with_several_tables_needs_a_sheet(saved):
    path = saved(workbook(empty=pd.DataFrame(), May=EDGES[:1], June=EDGES))
    with pytest.raises(ValueError, match="set sheet .*'May', 'June'"):
        read_graph(path)
    for sheet in ("June", 3):
        assert list(read_graph(path, sheet=sheet).edges(data="weight")) == EXPECTED


def test_a_typed_comma_does_not_make_thousands_of_a_workbooks_numbers(saved):
    with pytest.raises(ValueError, match="line 5: .*decimal mark"):
        read_graph(saved(workbook(a=EDGES.assign(weight=[1.125, "0,5"]))))


def test_a_missing_engine_names_the_extra(saved, monkeypatch):
    path = saved(EDGES.to_parquet())
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ValueError, match=r"Parquet .*drbandit\[tables\]"):
        read_graph(path)


@pytest.mark.parametrize(
    ("write", "name"),
    [
        (EDGES.to_feather, "Feather"),
        (lambda file: np.save(file, np.eye(2)), "NumPy"),
        (lambda file: np.savez(file, np.eye(2)), "NumPy"),
        (lambda file: scipy.io.savemat(file, {"A": np.eye(2)}), "MATLAB"),
        (lambda file: pickle.dump(EXPECTED, file), "pickle"),
        (tarred, "tar"),
        (lambda file: file.write(b"version https://git-lfs.github.com/spec/v1\noid sha256:0\n"), "Git LFS"),
    ],
)
def test_a_format_that_is_not_read_is_named(saved, write, name):
    with pytest.raises(ValueError, match=f"input: this is a {name}"):
        read_graph(saved(written(write)))


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_a_spreadsheet_keeps_its_lines_blanks_and_text(saved, encoding):
    text = "Plan for TV\n\nDay;TV (€);Reward\n01.02.;1.200,50 €;\n;;\n02.02.;1.000;7\n"
    frame = read_table(saved(text, encoding), ["tv", "reward", "radio"])
    assert frame.fillna(-1).to_dict("index") == {
        4: {"Day": "01.02.", "tv": 1200.5, "reward": -1},
        6: {"Day": "02.02.", "tv": 1000, "reward": 7},
    }


@pytest.mark.parametrize(("text", "columns"), [("", []), ("tv,reward\n", ["tv", "reward"])])
def test_a_spreadsheet_may_be_empty(saved, text, columns):
    frame = read_table(saved(text), ["tv", "reward"])
    assert (list(frame), len(frame)) == (columns, 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tv,reward\n1,2\n3,#DIV/0!\n", "line 3: .*'#DIV/0!' is not a number"),
        ("tv,reward\n1,200,5\n", "line 2: .*more cells"),
        ("tv;reward\n1,200;5\n", "line 2: .*decimal="),
        ("TV,tv ($),reward\n1,2,3\n", "line 1: more than one column"),
    ],
)
def test_a_doubtful_spreadsheet_names_its_line(saved, text, message):
    with pytest.raises(ValueError, match=message):
        read_table(saved(text), ["tv", "reward"])
