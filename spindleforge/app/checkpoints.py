"""Work that is saved piece by piece, so that a run can resume and one fault stops nothing else."""

import json
import os
import traceback
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import joblib
import pandas as pd

from spindleforge.app import console
from spindleforge.core.errors import InputError, InputWarning
from spindleforge.io.atomic import write_text


@dataclass
class Outcome:
    """What came of one piece of work: tables and remarks, or an error."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    error: str = ""
    resumed: bool = False


class Checkpoints:
    """Outcomes in a folder, each under a hash of all that it depends on.

    They are JSON rather than pickles, since opening a result folder must run no code from it.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def run(
        self,
        label: str,
        keys: list[str],
        plan: Callable[[list[int]], Iterable[Callable[[], dict[str, pd.DataFrame]]]],
    ) -> list[Outcome]:
        """Each key's outcome. `plan` makes the work for the positions that have none saved."""
        outcomes = {i: saved for i, key in enumerate(keys) if (saved := self._load(key))}
        if outcomes:
            console.say(f"{label}: {len(outcomes)} of {len(keys)} are already done.")
        if missing := [i for i in range(len(keys)) if i not in outcomes]:
            tasks = map(joblib.delayed(_attempt), missing, plan(missing))
            finished = joblib.Parallel(return_as="generator_unordered", batch_size=1)(tasks)
            try:
                for i, text in console.progress(finished, label, len(keys), len(outcomes)):
                    outcomes[i] = _decode(text)
                    if not outcomes[i].error:
                        write_text(text, self._folder / f"{keys[i]}.json")
            finally:
                with warnings.catch_warnings(action="ignore"):  # joblib would count the rest
                    finished.close()
        return [outcomes[i] for i in range(len(keys))]

    def _load(self, key: str) -> Outcome | None:
        with suppress(OSError, ValueError, KeyError, TypeError):
            outcome = _decode((self._folder / f"{key}.json").read_text(encoding="utf-8"))
            outcome.resumed = True
            return outcome
        return None


def _attempt(position: int, work: Callable[[], Mapping[str, pd.DataFrame]]) -> tuple[int, str]:
    """Run in a worker. Fresh outcomes pass through JSON too, so resumed ones cannot differ."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            outcome: dict[str, Any] = {"tables": {k: _encode(v) for k, v in work().items()}}
        except Exception as error:
            if os.environ.get("SPINDLEFORGE_DEBUG"):
                raise
            outcome = {"tables": {}, "error": _describe(error)}
    remarks = dict.fromkeys(console.one_line(warning.message) for warning in caught)
    return position, json.dumps(outcome | {"warnings": list(remarks)}, default=str)


def _describe(error: Exception) -> str:
    if isinstance(error, InputError):
        return console.one_line(error)
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    hooks = [frame for frame in frames if frame.f_code.co_name in ("_detect", "_stage")]
    culprit = (hooks or frames)[-1].f_globals.get("__name__")
    return f"{culprit} raised {error!r}; set SPINDLEFORGE_DEBUG=1 to see where."


def _encode(table: pd.DataFrame) -> dict[str, list[Any]]:
    return {
        str(name): [str(column.dtype), column.astype(object).where(column.notna(), None).tolist()]
        for name, column in table.items()
    }


def _decode(text: str) -> Outcome:
    saved = json.loads(text)
    tables = {
        name: pd.DataFrame(
            {k: pd.Series(cells, dtype=dtype) for k, (dtype, cells) in table.items()}
        )
        for name, table in saved.pop("tables").items()
    }
    return Outcome(tables, **saved)
