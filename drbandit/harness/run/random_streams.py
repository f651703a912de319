"""The independent random streams of one run."""

from typing import NamedTuple

import numpy as np

from drbandit.learning.protocol import ALL_FEEDBACKS

# Keeps these streams apart from any that a user seeds with small numbers.
_STUDY_STREAM = 0x57D1E5


class Streams(NamedTuple):
    noise: int
    agent: np.random.Generator
    shared: int


def streams_of(seed: int, feedback: str, horizon: int) -> Streams:
    """They do not depend on the agent, so agents meet the same noise and can be compared seed by seed."""
    words = [_STUDY_STREAM, ALL_FEEDBACKS.index(feedback), *divmod(horizon, 2**32), *divmod(seed, 2**32)]
    noise, agent, shared = np.random.SeedSequence(words).spawn(3)
    first = [int(stream.generate_state(1, np.uint64)[0]) for stream in (noise, shared)]
    return Streams(first[0], np.random.default_rng(agent), first[1])
