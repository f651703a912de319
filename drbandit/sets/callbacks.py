"""Oracles for a set written in plain Python: the kernels call back into it."""

from typing import Any

import numpy as np
from numpy.random import Generator

from drbandit.compiled import PythonCall, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import copy
from drbandit.sets.region import Oracles


class Mailbox(Struct):
    point: Vector
    cap: Vector
    capped: bool
    inside: bool
    seed: int
    maximize_linear: PythonCall
    project: PythonCall
    contains: PythonCall
    wander: PythonCall


@kernel
def _maximize_linear(box: Mailbox, direction: Vector, cap: Vector, out: Vector) -> None:
    copy(box.point, direction)
    copy(box.cap[: cap.size], cap)
    box.capped = cap.size > 0
    box.maximize_linear()
    copy(out, box.point)


@kernel
def _project(box: Mailbox, point: Vector, out: Vector) -> None:
    copy(box.point, point)
    box.project()
    copy(out, box.point)


@kernel
def _contains(box: Mailbox, point: Vector) -> bool:
    copy(box.point, point)
    box.contains()
    return box.inside


@kernel
def _wander(box: Mailbox, rng: Generator, point: Vector) -> None:
    copy(box.point, point)
    box.seed = int(rng.random() * 2.0**53)
    box.wander()
    copy(point, box.point)


class _Replies:
    """The Python side of a `Mailbox`."""

    def __init__(self, owner: Any) -> None:
        self.owner = owner
        self.box = Mailbox(
            point=np.zeros(owner.dim),
            cap=np.zeros(owner.dim),
            maximize_linear=self.maximize_linear,
            project=self.project,
            contains=self.contains,
            wander=self.wander,
        )

    def maximize_linear(self) -> None:
        self._answer("maximize_linear", *([self.box.cap.copy()] if self.box.capped else []))

    def project(self) -> None:
        self._answer("project")

    def contains(self) -> None:
        point = self.box.point
        self.box.inside = bool(np.isfinite(point).all() and self.owner.contains(point.copy()))

    def wander(self) -> None:
        self.owner._wander(np.random.default_rng(self.box.seed), self.box.point, 1)

    def _answer(self, method: str, *cap: Vector) -> None:
        asked = self.box.point
        point = np.asarray(getattr(self.owner, method)(asked.copy(), *cap), dtype=float)
        if point.shape != asked.shape or not np.isfinite(point).all():
            raise ValueError(
                f"{type(self.owner).__name__}.{method} must return a finite point of shape {asked.shape}, "
                f"got {point!r}"
            )
        asked[:] = point


def python_oracles(owner: Any) -> Oracles:
    box = _Replies(owner).box
    return Oracles(
        maximize_linear=bind(_maximize_linear, box),
        project=bind(_project, box),
        contains=bind(_contains, box),
        wander=bind(_wander, box),
    )
