"""What the user sees: tables on standard output; progress and remarks on standard error."""

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeVar

from tqdm import tqdm

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")

_MOST_ROWS = 40
_MOST_REMARKS = 12
_COUNTS = ("tp", "fp", "fn", "tn")

warned: list[str] = []
"""The warnings of this command so far, which need no repeating as notes."""


def say(message: str) -> None:
    """Print a remark without breaking a progress bar."""
    tqdm.write(message, file=sys.stderr)


def say_some(lines: Iterable[str]) -> None:
    """Print each remark once; of very many, only the first."""
    lines = list(dict.fromkeys(lines))
    for line in lines[:_MOST_REMARKS]:
        say(line)
    if len(lines) > _MOST_REMARKS:
        say(f"{len(lines) - _MOST_REMARKS} more notes are in run.json.")


def show(table: "pd.DataFrame") -> None:
    """Print a table; of a long one, its first and last rows."""
    counts = dict.fromkeys(_COUNTS, "{:.0f}".format)
    text = table.to_string(
        index=False,
        na_rep="-",
        float_format="{:.3f}".format,
        formatters=counts,
        max_rows=_MOST_ROWS,
    )
    print(text, flush=True)


def progress(items: Iterable[T], label: str, total: int, done: int = 0) -> Iterable[T]:
    """Show a bar while the items are used. A log file gets a line now and then instead."""
    return tqdm(
        items,
        desc=label,
        total=total,
        initial=done,
        file=sys.stderr,
        mininterval=0.1 if sys.stderr.isatty() else 30,
        bar_format="{desc} {n_fmt}/{total_fmt} |{bar:24}| {elapsed}, {remaining} left",
    )


def show_warning(message: Any, *_: Any, **__: Any) -> None:
    """A `warnings.showwarning` without the source line, which means nothing to a user."""
    warned.append(one_line(message))
    say(f"Warning: {warned[-1]}")


def one_line(message: object) -> str:
    """A message without its line breaks."""
    return " ".join(line.strip() for line in str(message).splitlines() if line.strip())
