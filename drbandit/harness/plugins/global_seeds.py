"""Seeds the global generators, which a plug-in may draw from."""

import contextlib
import random
import sys
from collections.abc import Iterator

import numpy as np

from drbandit.compiled import kernel


def seed_globals(seed: int, in_kernels: bool = False) -> None:
    """Seed `random`, `np.random` and PyTorch. Numba keeps generators of its own, which need `in_kernels`."""
    words = np.random.SeedSequence(seed).generate_state(8)
    np.random.seed(words[:2])
    random.seed(words[2:4].tobytes())
    if (torch := sys.modules.get("torch")) is not None:
        torch.manual_seed(int(words[4]))
    if in_kernels:
        _seed_numba(int(words[5]), int(words[6]))


@contextlib.contextmanager
def globals_restored() -> Iterator[None]:
    """For the user's own process, whose global streams must go on as if nothing had been seeded."""
    torch = sys.modules.get("torch")
    states = np.random.get_state(), random.getstate(), torch and torch.get_rng_state()
    try:
        yield
    finally:
        np.random.set_state(states[0])
        random.setstate(states[1])
        if torch is not None:
            torch.set_rng_state(states[2])


@kernel
def _seed_numba(numpy_seed: int, python_seed: int) -> None:
    np.random.seed(numpy_seed)
    random.seed(python_seed)
