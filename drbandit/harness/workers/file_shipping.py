"""Packs a study with the files it needs, for workers that share no disk with it."""

import dataclasses
import functools
import os
import pickle
from pathlib import Path
from typing import Any, NamedTuple

from drbandit.harness.provenance.hashes import code_digest
from drbandit.harness.provenance.static_imports import files_named, files_needed, module_files, texts_in
from drbandit.harness.request.messages import Context, Entry, Source
from drbandit.problems.files import load_problem

MAX_PARCEL_BYTES = 2**30


class Parcel(NamedTuple):
    context: Context
    # Contents by absolute path.
    files: dict[str, bytes]
    code: str


def pack(context: Context) -> bytes:
    files = {file for entry in (*context.envs, *context.agents) for file in _files_of(entry)}
    if (size := sum(file.stat().st_size for file in files)) > MAX_PARCEL_BYTES:
        largest = max(files, key=lambda file: file.stat().st_size)
        raise ValueError(
            f"the study's files take {size:,} bytes, above the limit of {MAX_PARCEL_BYTES:,} that can be "
            f"sent to a cluster; the largest is {largest}"
        )
    # A problem file may name its data by an absolute path, so the problem travels in its place.
    loaded = functools.cache(_loaded_problem)
    envs = [
        dataclasses.replace(env, source=loaded(env.source.location))
        if env.source.kind == "problem file"
        else env
        for env in context.envs
    ]
    context = dataclasses.replace(context, envs=envs)
    return pickle.dumps(Parcel(context, {str(file): file.read_bytes() for file in files}, code_digest()))


def unpack(packed: bytes, mirror: str) -> Context:
    """Lay the files out under `mirror` as they stood on the sender's disk, so that relative paths hold."""
    parcel: Parcel = pickle.loads(packed)
    if parcel.code != code_digest():
        raise ValueError("a Dask worker has another version of drbandit; install the same one everywhere")
    os.makedirs(mirror + parcel.context.folder, exist_ok=True)
    for name, content in parcel.files.items():
        path = Path(mirror + name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)

    def moved(value: Any) -> Any:
        if isinstance(value, list):
            return [moved(item) for item in value]
        if isinstance(value, Source):
            root = value.root and mirror + value.root
            return dataclasses.replace(value, location=moved(value.location), root=root)
        if isinstance(value, Entry):
            options = {key: moved(option) for key, option in value.options.items()}
            sources = {"source": moved(value.source), "explorer": moved(value.explorer)}
            return dataclasses.replace(value, options=options, **sources)
        is_sent = isinstance(value, str) and os.path.normpath(value) in parcel.files
        return mirror + value if is_sent else value

    context = parcel.context
    return dataclasses.replace(context, envs=moved(context.envs), agents=moved(context.agents), mirror=mirror)


def _files_of(entry: Entry) -> set[Path]:
    roots = [Path(source.root) for source in entry.sources if source.root]
    named = files_named(texts_in(entry.options), [Path.cwd(), *roots])
    files = {Path(os.path.abspath(file)) for file in named}
    for source in entry.sources:
        if source.kind == "file":
            files |= files_needed([Path(source.location)], Path(source.root))
        elif source.root:
            files |= files_needed(module_files(source.location, Path(source.root)), Path(source.root))
    return files


def _loaded_problem(path: str) -> Source:
    return Source("object", pickled=pickle.dumps(load_problem(path)), is_plain_data=True)
