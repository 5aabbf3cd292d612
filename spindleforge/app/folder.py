"""The result folder: one run at a time, and no earlier result is ever overwritten."""

import hashlib
import json
import os
from collections.abc import Callable, Collection, Iterator
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from spindleforge.app import console
from spindleforge.core.errors import InputError
from spindleforge.io.atomic import write_text
from spindleforge.io.results import FORMAT_VERSION, RECORD


class ResultFolder:
    """Holds the folder's lock until `close`.

    What an earlier run left moves to `previous/N/`, unless this run repeats that run.

    Parameters
    ----------
    path : Path
        The folder.
    fingerprint : callable
        Gives a hash of everything that decides the results.
    inputs : collection of Path
        Files that the run reads, which must neither move nor be written.
    """

    def __init__(
        self, path: Path, fingerprint: Callable[[], str], inputs: Collection[Path]
    ) -> None:
        self.path, self._fingerprint, self._inputs = path, cache(fingerprint), inputs
        self._names: list[str] = []
        self._previous: Path | None = None
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file; set out to a folder.")
        self.work = path / ".resume"
        self.work.mkdir(parents=True, exist_ok=True)
        self._lock = _acquired(self.work / "lock")
        for leftover in (*path.glob(".partial-*"), *self.work.glob(".partial-*")):
            leftover.unlink()
        self._earlier = self._earlier_record()
        self._cleared = False

    def claim(self, name: str) -> Path:
        """The path at which to write a result."""
        if not self._cleared:
            self._cleared = True
            self._clear()
        if name not in self._names:
            if (self.path / name).exists() and not self._is_repeated(name):
                self._move_aside([name])
            self._names.append(name)
        return self.path / name

    @property
    def written(self) -> list[Path]:
        """The results of this run."""
        return [self.path / name for name in self._names if (self.path / name).is_file()]

    def write_record(self, record: dict[str, Any]) -> None:
        """Write run.json, which also tells the next run which files are this one's."""
        path = self.claim(RECORD)
        names = [name for name in self._names if name != RECORD and (self.path / name).is_file()]
        outputs = {name: sha256(self.path / name) for name in names}
        head = {"format_version": FORMAT_VERSION, "fingerprint": self._fingerprint()}
        write_text(json.dumps(head | record | {"outputs": outputs}, indent=1) + "\n", path)

    def close(self) -> None:
        """Let the next run in."""
        self._lock.release()

    def _earlier_record(self) -> dict[str, Any]:
        try:
            record = json.loads((self.path / RECORD).read_bytes())
            names = [name for name in record["outputs"] if self._holds(name)]
            return record | {"outputs": {name: record["outputs"][name] for name in names}}
        except (OSError, ValueError, KeyError, TypeError):
            return {"outputs": {}}

    def _holds(self, name: str) -> bool:
        path = (self.path / name).resolve()
        return path.is_file() and self.path.resolve() in path.parents

    def _clear(self) -> None:
        """Move the earlier run away whole, so that none of its files passes for this run's."""
        names = list(self._earlier["outputs"])
        if not all(map(self._is_repeated, names)):
            self._move_aside([*names, RECORD])

    def _is_repeated(self, name: str) -> bool:
        """Whether the file is as the same job on the same input left it."""
        return self._earlier.get("fingerprint") == self._fingerprint() and (
            name == RECORD or self._earlier["outputs"].get(name) == sha256(self.path / name)
        )

    def _move_aside(self, names: list[str]) -> None:
        for path in (self.path / name for name in names):
            if any(os.path.exists(other) and path.samefile(other) for other in self._inputs):
                raise InputError(f"{path} is an input of this run; set out to another folder.")
        if not self._previous:
            self._previous = next(path for path in self._archives() if not path.exists())
            console.say(f"Earlier results in {self.path} move to {self._previous}.")
        for name in names:
            (self._previous / name).parent.mkdir(parents=True, exist_ok=True)
            (self.path / name).rename(self._previous / name)

    def _archives(self) -> Iterator[Path]:
        return (self.path / "previous" / str(number) for number in count(1))


def sha256(path: Path) -> str:
    """The hash of a file's content."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _acquired(path: Path) -> FileLock:
    lock = FileLock(path)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        console.say(f"Waiting for another run that writes to {path.parents[1]} ...")
        lock.acquire()
    return lock
