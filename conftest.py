"""What the tests and the docstrings' examples share."""

import gc
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import pytest

# Two test processes have two cores, and idle BLAS threads would spin on both.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# On a desktop, the examples of plots would open windows.
os.environ["MPLBACKEND"] = "Agg"


def pytest_collection_finish() -> None:
    """Compiling makes many objects, and each collection of garbage would walk all the tests again."""
    gc.freeze()
    gc.set_threshold(100_000)


@pytest.fixture(scope="session")
def examples_folder(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """One for all examples, so that those that play the same study share its runs."""
    return tmp_path_factory.mktemp("examples")


@pytest.fixture(autouse=True)
def _examples_leave_nothing_behind(request: pytest.FixtureRequest) -> Iterator[None]:
    is_example = isinstance(request.node, pytest.DoctestItem)
    if is_example:
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("examples_folder"))
    yield
    if is_example and "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
