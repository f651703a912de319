import importlib
import os
import pkgutil
import subprocess
import sys
import types

import numpy as np
import pytest
from numba.extending import is_jitted

import drbandit
from drbandit.compiled import Struct, cache, kernel
from drbandit.compiled.fingerprints import fingerprint

SOURCE = """
@kernel
def scaled(x):
    return FACTOR * x

@kernel
def entry(x):
    return scaled(x) + limits.OFFSET + TABLE[0]

@kernel
def second(state):
    return state.second
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Define the kernels anew, as a new process would."""
    monkeypatch.setattr(cache, "cache_root", lambda: tmp_path)

    def define(source=SOURCE, factor=2.0, offset=0.0, entry=0.0):
        module, limits = types.ModuleType("drbandit.example"), types.ModuleType("drbandit.example_limits")
        monkeypatch.setitem(sys.modules, module.__name__, module)
        limits.OFFSET = offset
        vars(module).update(kernel=kernel, limits=limits, FACTOR=factor, TABLE=np.array([entry]))
        exec(source, vars(module))
        return module

    return define


def run(module):
    return module.entry(3.0), "loaded" if module.entry.stats.cache_hits else "compiled"


def test_an_edited_constant_or_callee_compiles_again(load):
    assert [run(load()), run(load("# a comment" + SOURCE))] == [(6, "compiled"), (6, "loaded")]
    edits = [{"factor": 5.0}, {"offset": 1.0}, {"entry": 2.0}, {"source": SOURCE.replace("* x", "+ x")}]
    assert [run(load(**edit))[0] for edit in edits] == [15, 7, 8, 5]


def test_a_struct_whose_fields_moved_compiles_again(load):
    for names in (["first", "second"], ["second", "first"]):
        pair = type("Pair", (Struct,), {"__annotations__": dict.fromkeys(names, float)})
        assert load().second(pair(first=1, second=2)) == 2


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:900] + bytes([b[900] ^ 1]) + b[901:]]
)
def test_a_damaged_entry_is_made_again(load, tmp_path, damage):
    run(load())
    for path in tmp_path.iterdir():
        path.write_bytes(damage(path.read_bytes()))
    assert [run(load()), run(load())] == [(6, "compiled"), (6, "loaded")]


def test_an_entry_that_cannot_be_written_is_done_without(load, tmp_path):
    run(load())
    entries = sorted(tmp_path.iterdir())
    for path in entries:
        path.unlink()
        path.mkdir()
    assert run(load()) == (6, "compiled")
    assert sorted(tmp_path.iterdir()) == entries


def test_turning_the_compiler_off_is_refused_by_name():
    program = "import drbandit; drbandit.Cube(2).project([2, 0])"
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    ended = subprocess.run([sys.executable, "-c", program], env=env, text=True, capture_output=True)
    assert "cannot run with NUMBA_DISABLE_JIT" in ended.stderr.splitlines()[-1]


def test_the_cache_works_when_home_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    program = (
        "import numpy as np; from drbandit.compiled import activity, vectors;"
        "activity.on_compile(lambda: print('compiling')); print(vectors.dot(np.ones(3), np.ones(3)))"
    )
    env = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "file"), "TMPDIR": str(tmp_path)}
    env.pop("NUMBA_CACHE_DIR", None)
    outputs = [subprocess.check_output([sys.executable, "-c", program], env=env, text=True) for _ in range(2)]
    assert [output.split() for output in outputs] == [["compiling", "3.0"], ["3.0"]]


def test_no_built_in_kernel_reads_what_would_keep_it_out_of_the_cache():
    kernels = []
    for found in pkgutil.walk_packages(drbandit.__path__, "drbandit."):
        # The command's own module and the figures have no kernel, and are slow to load.
        if not found.name.startswith(("drbandit.__", "drbandit.plot", "drbandit.report", "drbandit.harness")):
            kernels += filter(is_jitted, vars(importlib.import_module(found.name)).values())
    assert len(set(kernels)) > 300
    assert [each.__name__ for each in set(kernels) if fingerprint(each) != fingerprint(each)] == []
