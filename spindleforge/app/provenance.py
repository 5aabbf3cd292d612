"""What a result depends on: input files, package versions, and the detector's code."""

import inspect
import json
import platform
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import joblib

from spindleforge import registry
from spindleforge.app.folder import sha256
from spindleforge.app.groups import KINDS
from spindleforge.io.atomic import write_text

_PACKAGES = ("spindleforge", "numpy", "scipy", "pandas", "scikit-learn", "numba", "pywavelets")


def file_hashes(paths: Iterable[Path], cache: Path) -> dict[str, str | None]:
    """Each file's SHA-256, or None if it cannot be read. Untouched files are not read again."""
    known = {}
    with suppress(OSError, ValueError):
        known = json.loads(cache.read_bytes())
    stamps = {str(path): _stamp(path) for path in paths}
    new = {stamp: Path(path) for path, stamp in stamps.items() if stamp not in known}
    hashing = joblib.Parallel(n_jobs=4, backend="threading")
    known |= zip(new, hashing(map(joblib.delayed(_hash_or_none), new.values())), strict=True)
    if new:
        write_text(json.dumps({s: known[s] for s in stamps.values() if known[s]}), cache)
    return {path: known[stamp] for path, stamp in stamps.items()}


def package_versions() -> dict[str, str]:
    """The versions of Python and of the packages that compute results."""
    versions = {"python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(PackageNotFoundError):
            versions[name] = version(name)
    return versions


def plugins_used(estimators: Iterable[Any], choices: Mapping[str, str]) -> list[dict[str, str]]:
    """The entry points of other distributions that were chosen, or are part of an estimator."""
    modules = {type(part).__module__ for estimator in estimators for part in parts(estimator)}
    return [
        {"kind": kind, "name": name, "distribution": entry.dist.name, "version": entry.dist.version}
        for kind in KINDS
        for name, entries in registry.registered(kind).items()
        for entry in entries
        if entry.dist and entry.dist.name != "spindleforge"
        if choices.get(kind) == name or (kind != "dataset" and entry.module in modules)
    ]


def estimator_hash(estimator: Any) -> str:
    """A hash of parameters, fitted state and source files: an edited detector runs anew."""
    files = set()
    for part in parts(estimator):
        if hasattr(part, "digest"):  # a saved model, whose parameter is only its path
            files.add(part.digest())
        with suppress(TypeError, OSError):
            files.add(sha256(Path(inspect.getfile(type(part)))))
    return joblib.hash((estimator, sorted(files)))


def parts(estimator: Any) -> list[Any]:
    """An estimator and all estimators inside it."""
    values = [estimator, *getattr(estimator, "get_params", dict)().values()]
    return [part for part in values if hasattr(part, "get_params")]


def _stamp(path: Path) -> str:
    """The change time is in it, since copying tools restore the modification time."""
    with suppress(OSError):
        status = path.stat()
        return f"{path.resolve()}|{status.st_size}|{status.st_mtime_ns}|{status.st_ctime_ns}"
    return str(path)


def _hash_or_none(path: Path) -> str | None:
    with suppress(OSError):
        return sha256(path)
    return None
