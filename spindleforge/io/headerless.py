"""Names for the columns of a scoring that has no header row."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from spindleforge.core.errors import InputError
from spindleforge.io.scoring_times import is_time
from spindleforge.io.stage_labels import stage_of
from spindleforge.io.text import HEADER_ROWS, Row, Table, is_number

_TITLE = re.compile(r"^[#%\[]|[:=]|\w\W+\w+\W+\w|hypno|export|scor|stag|subject|patient", re.I)


def name_stage_columns(table: Table) -> Table:
    """Find the stages and, where there are any, their epoch numbers or times."""
    table = _without_titles(_one_per_row(table))
    kinds = _kinds(table)
    if len(kinds) <= 1:
        return replace(table, header=("stage",))
    hits = [
        sum(stage_of(cell) is not None for cell in table.column(at)) for at in range(len(kinds))
    ]
    words = [at for at, kind in enumerate(kinds) if kind == "text"]
    stage = max(words, key=hits.__getitem__) if words else len(kinds) - 1
    timed = [at for at, kind in enumerate(kinds) if kind != "text" and at != stage]
    names = {stage: "label" if 0 < hits[stage] < len(table.rows) and timed[1:] else "stage"}
    if timed and kinds[timed[0]] == "number":
        steps = np.diff(table.numbers(timed[0]))
        if len(steps) and (steps == 1).all():
            names[timed.pop(0)] = "epoch"
        elif not words and not (steps > 0).all():
            raise _needs_header(table, "onset, duration, stage")
    if not timed and len(names) == 1:
        raise _needs_header(table, "onset, duration, stage")
    return _named(table, names | _time_names(table, timed, kinds, np.inf, 0))


def name_span_columns(table: Table, longest: float) -> Table:
    """Find onsets, and durations or ends, given the `longest` that a span can be."""
    table = _without_titles(table)
    if len(table.rows) < 3 and not any(map(_has_time, table.rows)):
        return replace(table, rows=[], header=("onset", "duration"))
    kinds = _kinds(table)
    timed = [at for at, kind in enumerate(kinds) if kind != "text"]
    if len(timed) > 2 and kinds[timed[0]] == "number":
        counter = table.numbers(timed[0])
        timed = timed[int(np.array_equal(counter - (counter[0] == 1), range(len(counter)))) :]
    if len(timed) < 2:
        raise _needs_header(table, "onset, duration")
    names = _time_names(table, timed, kinds, longest, longest)
    return _named(table, names | {at: "label" for at in range(len(kinds)) if at == _first(kinds)})


def _first(kinds: list[str]) -> int | None:
    return kinds.index("text") if "text" in kinds else None


def _time_names(
    table: Table, timed: list[int], kinds: list[str], longest: float, doubtful: float
) -> dict[int, str]:
    if len(timed) < 2:
        return dict.fromkeys(timed, "onset")
    first, second = timed[:2]
    if kinds[second] == "clock":
        is_end = not all(cell.startswith(("0:0", "00:0")) for cell in table.column(second))
    elif kinds[first] == "clock":
        is_end = False
    else:
        onset, other = table.numbers(first), table.numbers(second)
        with np.errstate(all="ignore"):
            abutting = len(onset) > 1 and np.allclose(np.diff(onset), other[:-1])
        is_end = bool((other > onset).all()) and not abutting
        if is_end and onset.any() and other.max() <= doubtful:
            raise _needs_header(table, "onset, duration' or 'start, end")
    return {first: "onset", second: "end" if is_end else "duration"}


def _named(table: Table, names: dict[int, str]) -> Table:
    return replace(table, header=tuple(names.get(at, "") for at in range(max(names) + 1)))


def _needs_header(table: Table, example: str) -> InputError:
    return InputError(
        f"{table.path}: its columns cannot be told apart; add a header row such as '{example}'."
    )


def _has_time(row: Row) -> bool:
    return any(map(is_time, row.cells))


def _one_per_row(table: Table) -> Table:
    """Turn a single long row of stages into a column."""
    if len(table.rows) != 1 or len(table.rows[0].cells) < 4:
        return table
    (row,) = table.rows
    return replace(table, rows=[Row(row.line, (cell,)) for cell in row.cells])


def _without_titles(table: Table) -> Table:
    """Drop what stands above the data, but never what may be a first epoch's odd label."""
    rows = table.rows
    timed = 2 * sum(map(_has_time, rows)) > len(rows)
    wide = timed and len(rows[-1].cells) > 1

    def is_title(row: Row) -> bool:
        if wide:
            return not is_time(row.cells[0]) and (
                len(row.cells) == 1
                or not _has_time(row)
                or (bool(_TITLE.search(row.cells[0]))
                and not stage_of(row.cells[0]))
            )
        if len(row.cells) == 1 and (is_time(row.cells[0]) or stage_of(row.cells[0])):
            return False
        return timed or bool(_TITLE.search(" ".join(row.cells)[:200]))

    count = next((at for at, row in enumerate(rows[:HEADER_ROWS]) if not is_title(row)), len(rows))
    count = count if count <= HEADER_ROWS else 0
    return replace(table, rows=rows[count:], preamble=rows[:count])


def _kinds(table: Table) -> list[str]:
    """Call each column "number", "clock" or "text", after most of its cells."""
    widths = Counter(len(row.cells) for row in table.rows)
    width = min(max(widths, key=lambda width: (widths[width], width), default=0), 64)
    return [_kind(table.column(at)) for at in range(width)]


def _kind(cells: list[str]) -> str:
    timed = sum(map(is_time, cells))
    if 2 * timed <= len(cells) or any(stage_of(cell) in ("W", "R") for cell in set(cells)):
        return "text"
    return "number" if 2 * sum(map(is_number, cells)) > timed else "clock"
