"""A real Dask scheduler and two workers, on loopback."""

import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from harness_support import assert_same_numbers, is_alive, stored_runs, wait_until, write, write_agent

import drbandit as dr
from drbandit.harness.request.messages import Context
from drbandit.harness.workers import dask_cluster as cluster
from drbandit.harness.workers.file_shipping import pack, unpack

distributed = pytest.importorskip("distributed")
dask_node = pytest.importorskip("dask_node")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

STUDY = {"horizons": [10, 30], "seeds": 8, "report": False, "quiet": True}


@pytest.fixture(scope="module")
def nodes(tmp_path_factory):
    started = []

    def start(*scheduler):
        folder = tmp_path_factory.mktemp("node")
        command = [sys.executable, dask_node.__file__, "address", *scheduler]
        started.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
        return folder / "address"

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("distributed.utils._get_ip", dask_node.own_address)
        try:
            wait_until((file := start()).exists)
            address = file.read_text()
            files = [start(address), start(address)]
            wait_until(lambda: all(file.exists() for file in files))
            yield SimpleNamespace(address=address, workers=started[1:])
        finally:
            for process in started:
                process.kill()
                process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_numbers(project, nodes, monkeypatch, tmp_path_factory):
    signals = tmp_path_factory.mktemp("signals")
    body = f"""
        import psutil
        ancestors = [process.pid for process in psutil.Process().parents()]
        if os.path.exists("{signals}/slow") and {nodes.workers[0].pid} in ancestors:
            open("{signals}/busy", "w").close()
            time.sleep(1000)
        return self.task.action_set.sample(self.rng) * helper.SCALE * np.random.rand() * SHARE
    """
    top = "from lib import helper; SHARE = np.loadtxt(pathlib.Path(__file__).parent / 'data' / 'x.txt')"
    write_agent("work/my.py", body, top)
    write("work/lib/helper.py", "from .deeper import SCALE")
    write("work/lib/deeper.py", "SCALE = 0.9")
    write("work/data/x.txt", "0.8")
    edges = write(project / "work/edges.txt", "a b\nb c\n")
    objective = f"[objective]\nkind = 'influence'\ngraph = '{edges}'\n"
    write("work/graph.toml", objective + "[action_set]\nkind = 'budget'\nupper = 1")
    study = STUDY | {"env": "work/graph.toml", "agent": ["etc", "work/my.py"]}
    local = dr.run_study(jobs=1, out="local", **study)

    def pack_and_hide(context):
        """Once the study is packed, its files are gone: the workers share no disk with it."""
        parcel = pack(context)
        shutil.move("work", "hidden")
        return parcel

    def kill_when_busy():
        wait_until((signals / "busy").exists)
        nodes.workers[0].kill()

    monkeypatch.setattr(cluster, "pack", pack_and_hide)
    (signals / "slow").touch()
    threading.Thread(target=kill_when_busy, daemon=True).start()
    remote = dr.run_study(scheduler=nodes.address, **study)
    assert nodes.workers[0].wait(timeout=1) == -9
    assert_same_numbers(local, remote)

    # Runs made on the cluster serve a local study, until a helper changes.
    shutil.move("hidden", "work")
    before = stored_runs("results")
    dr.run_study(**study)
    assert stored_runs("results") == before
    write("work/lib/deeper.py", "SCALE = 0.5")
    edited = dr.run_study(jobs=1, **study)
    assert list(edited.runs["regret"] != local.runs["regret"]) == list(local.runs["agent"] != "etc")


def test_a_client_stays_open_and_an_interrupt_stops_its_runs(project, nodes, monkeypatch):
    class Hangs:
        def __init__(self, task, rng):
            (project / f"{os.getpid()}.pid").touch()
            threading.Event().wait()

        def act(self): ...
        def observe(self, feedback): ...

    def interrupt(_):
        if list(project.glob("*.pid")):
            raise KeyboardInterrupt

    monkeypatch.setattr("drbandit.harness.progress.Progress.tick", interrupt)
    with distributed.Client(nodes.address, set_as_default=False) as client:
        with pytest.raises(KeyboardInterrupt):
            dr.run_study(env="tiny.toml", agent=Hangs, scheduler=client, **STUDY)
        wait_until(lambda: not any(is_alive(int(file.stem)) for file in project.glob("*.pid")), seconds=30)
        assert client.submit(sum, [1, 2]).result() == 3


def test_a_worker_with_another_numpy_is_named(project, nodes, monkeypatch, capsys):
    ours = cluster.versions_of
    monkeypatch.setattr(cluster, "versions_of", lambda packages: ours(packages) | {"numpy": "1.0"})
    dr.run_study(env="tiny.toml", agent="uniform", scheduler=nodes.address, **STUDY | {"seeds": 1})
    (line,) = capsys.readouterr().err.splitlines()
    assert f"A Dask worker has numpy {np.__version__}, and this machine 1.0." in line


def test_a_worker_with_other_code_is_refused(tmp_path, monkeypatch):
    parcel = pack(Context([], [], str(Path.cwd())))
    monkeypatch.setattr("drbandit.harness.workers.file_shipping.code_digest", lambda: "other")
    with pytest.raises(ValueError, match="another version of drbandit"):
        unpack(parcel, str(tmp_path))
