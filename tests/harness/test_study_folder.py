"""The results folder, from a stored study of format 1."""

import errno
import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from harness_support import write

from drbandit.cli import main
from drbandit.harness.provenance import hashes
from drbandit.harness.provenance.changes import changed_software
from drbandit.harness.store import FORMAT, Store
from drbandit.study import load_results, rebuild_report

FORMAT_1 = Path(__file__).with_name("format_1")


@pytest.fixture
def folder(project):
    return Path(shutil.copytree(FORMAT_1, "results"))


def test_a_study_of_format_1_opens_whole(folder):
    results = load_results(folder)
    still = results.runs.query("agent == '<b>x</b>'")
    assert list(still["regret"]) == pytest.approx([15, 15, 150])
    assert list(still["alpha_regret"] / still["horizon"]) == pytest.approx([2 * 0.632120559 - 0.5] * 3)
    assert list(results.runs.query("agent == '=1+1'")["commit_round"]) == [7, 7, 47]
    assert results.unfinished["status"].value_counts().to_dict() == {"skipped": 4, "failed": 1, "missing": 1}
    assert results.curves.groupby(["agent", "horizon", "seed"])["round"].last().sum() == 240
    assert list(results.problems["optimum"]) == pytest.approx([2])
    assert results.record["command"].startswith("drbandit regret")
    assert results.record["versions"]["drbandit"] == "0.1.0"


def test_format_1_gains_the_columns_that_follow_from_it(folder):
    results = load_results(folder)
    still = results.runs.query("agent == '<b>x</b>'")
    assert list(still["reward"]) == pytest.approx([5, 5, 50])
    assert still["dynamic_regret"].equals(still["regret"])
    assert results.problems["idle_share"].isna().all()


def test_damage_to_format_1_is_named(folder):
    file = folder / "drbandit-store/runs/2fdd13153cc5c0f324eb51ba/0.json"
    file.write_text(file.read_text().replace("regrets", "regrats"))
    assert list(load_results(folder).unfinished["status"]).count("missing") == 2
    manifest = folder / "study.json"
    manifest.write_text(manifest.read_text().replace('"limit"', '"limat"'))
    with pytest.warns(UserWarning, match="has changed"), pytest.raises(ValueError, match="damaged"):
        load_results(folder)


def test_report_needs_only_the_folder_and_keeps_names_as_text(folder, capsys, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "TkAgg")
    assert main(["report", str(folder)]) == 0
    assert "<b>x</b>" in capsys.readouterr().out
    assert set(pd.read_csv(folder / "runs.csv")["agent"]) == {"'=1+1", "<b>x</b>"}
    assert "<b>x</b>" not in (folder / "report.html").read_text()
    assert (folder / "regret.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("regrets", "note"),
    [([5, -3, -90], "positive"), ([0, 0, 0], "positive"), ([5], "horizon"), ([5, 50], "seed")],
)
def test_awkward_regrets_get_a_reason_and_no_floor(folder, regrets, note):
    store = Store(folder)
    manifest = store.manifest()
    template = manifest["cells"][0]
    record = store.read_format_1(f"runs/{template['key']}/0")
    manifest["settings"]["seeds"] = 1
    manifest["cells"] = [template | {"horizon": 10 ** (i + 1), "key": str(i)} for i in range(len(regrets))]
    for cell, regret in zip(manifest["cells"], regrets, strict=True):
        store.write(f"runs/{cell['key']}/0", record | {"rounds": [cell["horizon"]], "regrets": [regret]})
    with store.locked():
        store.write_manifest(manifest)
    results = load_results(folder)
    rate = results.rates.query("metric == 'regret'").iloc[0]
    assert list(results.runs["regret"]) == regrets
    assert pd.isna(rate["low"])
    assert pd.isna(rate["slope"]) == (note != "seed")
    assert note in rate["note"]


def test_the_tables_are_saved_though_a_figure_fails(folder, monkeypatch):
    def fail(results, staging):
        write(staging / "regret.png", "half")
        raise RuntimeError("no fonts")

    monkeypatch.setattr("drbandit.study.write_report", fail)
    with pytest.raises(RuntimeError):
        rebuild_report(folder)
    assert len(pd.read_csv(folder / "runs.csv")) == 6
    assert not list(folder.rglob("*.png"))


@pytest.mark.parametrize("name", ["runs.csv", "report.html", "study.json"])
def test_a_file_that_drbandit_did_not_write_is_left_alone(project, capsys, name):
    write(f"results/{name}", "mine")
    assert main(["regret"]) == 2
    assert f"{name} was not written by drbandit" in capsys.readouterr().err
    assert [file.read_text() for file in Path("results").iterdir()] == ["mine"]


def test_a_file_edited_since_it_was_written_is_set_aside(folder, monkeypatch):
    monkeypatch.setattr("drbandit.study.write_report", lambda results, staging: None)
    rebuild_report(folder)
    table = (folder / "runs.csv").read_text()
    for edit in ("first", "second"):
        write(folder / "runs.csv", edit)
        rebuild_report(folder)
    assert (folder / "runs.csv").read_text() == table
    assert [file.read_text() for file in sorted(folder.glob("*edited*"))] == ["first", "second"]


@pytest.mark.parametrize("command", [["report", "results"], ["regret"]])
def test_a_later_format_is_refused(folder, capsys, command):
    write(folder / "study.json", json.dumps({"format": FORMAT + 1}))
    assert main(command) == 2
    assert "upgrade drbandit" in capsys.readouterr().err


def test_report_says_when_a_folder_holds_no_study(project, capsys):
    assert main(["report", "nowhere"]) == 2
    assert "not a results folder" in capsys.readouterr().err
    assert not Path("nowhere").exists()


def publish(store, texts, outdated=()):
    with store.locked(), store.staging(outdated=outdated) as staging:
        for name, text in texts.items():
            write(staging / name, text)


def on_show(store):
    return {file.name: file.read_text() for file in store.folder.glob("*.*")}


@pytest.mark.parametrize("held", ["ranking.csv", "regret.pdf"])
def test_a_file_that_another_program_holds_leaves_the_folder_as_it_was(tmp_path, monkeypatch, held):
    def refusing(change):
        def changed(*paths):
            if tmp_path / held in map(Path, paths):
                raise PermissionError(errno.EACCES, "Access is denied")
            change(*paths)

        return changed

    unlink = os.unlink
    store = Store(tmp_path)
    publish(store, dict.fromkeys(["curves.csv", "edited.csv", "ranking.csv", "regret.pdf"], "old"))
    write(tmp_path / "edited.csv", "mine")
    before = on_show(store)
    new = dict.fromkeys(["added.csv", "curves.csv", "edited.csv", "ranking.csv"], "new")
    with open(tmp_path / held), monkeypatch.context() as patch:
        # Windows itself refuses to change an open file.
        if os.name != "nt":
            patch.setattr(os, "replace", refusing(os.replace))
            patch.setattr(os, "unlink", lambda path, **at: (unlink if at else refusing(unlink))(path, **at))
        with pytest.raises(PermissionError, match=f"{held}.*Excel"):
            publish(store, new, outdated=["regret.pdf"])
    assert on_show(store) == before
    publish(store, new, outdated=["regret.pdf"])
    assert on_show(store) == new | {"edited.edited-1.csv": "mine"}


@pytest.mark.skipif(os.name != "nt", reason="only Windows refuses to replace a file that is being read")
def test_a_brief_reader_delays_publishing_and_no_more(tmp_path):
    store = Store(tmp_path)
    publish(store, {"runs.csv": "old"})
    with open(tmp_path / "runs.csv") as reader, pytest.MonkeyPatch.context() as patch:
        patch.setattr("drbandit.harness.replace_files.time.sleep", lambda _: reader.close())
        publish(store, {"runs.csv": "new"})
    assert on_show(store) == {"runs.csv": "new"}


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS])
def test_a_file_system_without_locks_or_times_works(tmp_path, monkeypatch, code):
    def refuse(*_, **__):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl", reason="Windows locks another way"), "flock", refuse)
    monkeypatch.setattr(os, "utime", refuse)
    store = Store(tmp_path)
    # What a lock made of a marker file would leave, were its job killed on another node.
    write(tmp_path / "drbandit-store/lock", "1\nothernode\n")
    for text in ("first", "second"):
        publish(store, {"runs.csv": text})
    assert on_show(store) == {"runs.csv": "second"}


def test_the_folder_of_another_release_is_explained(folder):
    earlier = Store(folder).earlier_manifest()
    assert "another version of drbandit" in changed_software(earlier)
    versions = hashes.versions_of(hashes.NUMERICAL_PACKAGES)
    same = {"code": hashes.code_digest(), "record": {"versions": versions}}
    assert changed_software(same) == ""
    versions["numpy"] = "1.0"
    assert changed_software(same).startswith("numpy 1.0 (now ")


@pytest.mark.parametrize(
    ("file", "is_numerical"),
    [("labels.py", True), ("limits.py", True), ("options.py", True), ("cli.py", False), ("plot/a.py", False)],
)
def test_an_edit_to_numerical_code_makes_runs_stale(tmp_path, monkeypatch, file, is_numerical):
    monkeypatch.setattr(hashes, "PACKAGE", tmp_path)
    digests = set()
    for text in ("before", "after"):
        write(tmp_path / file, text)
        digests.add(hashes.code_digest.__wrapped__())
    assert len(digests) == (2 if is_numerical else 1)
