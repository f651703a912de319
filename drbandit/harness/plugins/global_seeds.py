"""Seeds the global generators, which a plug-in may draw from."""

import contextlib
import importlib.util
import random
import sys
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import numpy as np

from drbandit.compiled import kernel


def seed_globals(seed: int, in_kernels: bool = False) -> None:
    """Seed `random`, `np.random` and PyTorch. Numba keeps generators of its own, which need `in_kernels`."""
    words = np.random.SeedSequence(seed).generate_state(8)
    np.random.seed(words[:2])
    random.seed(words[2:4].tobytes())
    _torch_seeder.seed(int(words[4]))
    if in_kernels:
        _seed_numba(int(words[5]), int(words[6]))


@contextlib.contextmanager
def globals_restored() -> Iterator[None]:
    """For the user's own process, whose global streams must go on as if nothing had been seeded."""
    torch = sys.modules.get("torch")
    numpy_state = np.random.get_state()
    python_state = random.getstate()
    torch_state = torch.get_rng_state() if torch else None
    try:
        yield
    finally:
        np.random.set_state(numpy_state)
        random.setstate(python_state)
        _torch_seeder.stop_waiting()
        if torch:
            torch.set_rng_state(torch_state)
        elif imported_since := sys.modules.get("torch"):
            imported_since.seed()


class _TorchSeeder:
    """Seeds PyTorch at once if it is loaded. Otherwise it waits in `sys.meta_path` for the import."""

    def seed(self, seed: int) -> None:
        self._seed = seed
        if torch := sys.modules.get("torch"):
            torch.manual_seed(seed)
        elif self not in sys.meta_path:
            sys.meta_path.insert(0, self)

    def stop_waiting(self) -> None:
        # A new list, since an import may be looping over the old one.
        sys.meta_path = [finder for finder in sys.meta_path if finder is not self]

    def find_spec(self, name: str, *_: Any) -> Any:
        if name != "torch":
            return None
        self.stop_waiting()
        spec: Any = importlib.util.find_spec(name)
        # Libraries often look for torch without importing it.
        sys.meta_path.insert(0, self)
        if spec is not None and spec.origin is not None:
            run_module = spec.loader.exec_module

            def run_and_seed(torch: ModuleType) -> None:
                run_module(torch)
                torch.manual_seed(self._seed)

            spec.loader.exec_module = run_and_seed
        return spec


_torch_seeder = _TorchSeeder()


@kernel
def _seed_numba(numpy_seed: int, python_seed: int) -> None:
    np.random.seed(numpy_seed)
    random.seed(python_seed)
