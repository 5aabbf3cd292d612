"""From the rows of a scoring to bouts of one stage each."""

import math
import warnings
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path

import numpy as np

from spindleforge.core.errors import InputError, InputWarning
from spindleforge.core.hypnogram import UNSCORED
from spindleforge.core.recording import Recording
from spindleforge.dsp.spans import merge, overlap
from spindleforge.io import scoring
from spindleforge.io.bids import stage_levels
from spindleforge.io.headerless import name_stage_columns
from spindleforge.io.scoring import DURATION, EPOCH, LABEL, ONSET, STAGE, listing
from spindleforge.io.scoring_times import Times, read_times
from spindleforge.io.stage_labels import (
    Codes,
    code_map,
    is_disturbance,
    stage_of,
    translate,
    unknown_label,
)
from spindleforge.io.text import Table, column_name
from spindleforge.io.traces import MAX_SECONDS, check_limit

_EPOCH = 30.0
_DREAMS_STEP = 5.0
_ROUNDING = 1.0
_HUMAN = frozenset({"hum", "human", "manual", "expert", "visual", "consensus"})


@dataclass(frozen=True)
class Bouts:
    """Stages in order of time, without overlap, and what is known about how they were written."""

    source: str
    times: Times
    stage: np.ndarray
    open_ended: bool = False
    """Whether the last stage lasts until the recording ends."""
    assumed_epochs: int = 0
    """The number of labels, if their length was assumed."""
    automatic: bool = False
    notes: tuple[str, ...] = ()
    paths: tuple[Path, ...] = ()


def read_bouts(
    source: scoring.Source,
    codes: Codes,
    epoch: float | None,
    column: str | None,
    recording: Recording | None,
) -> Bouts:
    """Read a scoring's stages; see `read_hypnogram`."""
    table = scoring.read_scoring(source, *([column] if column else []))
    if epoch is not None and not (isinstance(epoch, Real) and 0 < epoch < math.inf):
        raise InputError(f"{table.path}: epoch={epoch!r}; give the seconds per label, such as 30.")
    table = scoring.rows_of(table, recording.name if recording else None)
    table = table if table.header else name_stage_columns(table)
    at, only_stages, notes = stage_column(table, column)
    mapping = code_map(codes, table.path) or stage_levels(table.path, table.header[at])
    labels = table.column(at)
    known = translate(labels, mapping) | {"": None if table.find(ONSET) is not None else UNSCORED}
    stage = np.array([known[label] or "" for label in labels], dtype="U2")
    timed = table.find(ONSET) is not None
    if only_stages or not timed:
        _refuse_unknown(table, at, (stage == "") & (np.array(labels, object) != ""), bool(mapping))
    if not (stage != "").any():
        _refuse_unknown(table, at, np.array([cell.isdigit() for cell in labels]), bool(mapping))
        found = f"only {listing(labels)}" if labels else "no rows"
        raise InputError(f"{table.path}: no sleep stages, {found}; give the scoring's file.")

    in_dreams = codes == "dreams" and any("[Hypnogram" in row.cell(0) for row in table.preamble)
    length = float(epoch or (_DREAMS_STEP if in_dreams else _EPOCH))
    times = read_times(table, None, recording) if timed else _counted(table, length)
    if not only_stages:
        stage = _without_events(table, at, times, stage, bool(mapping))
    bouts = _in_order(table, times, stage, length)
    assumed = epoch is None and not timed and table.find(DURATION) is None
    paths = (table.path.absolute(),) if table.path.is_file() else ()
    return replace(bouts, assumed_epochs=len(stage) * assumed, notes=notes, paths=paths)


def stage_column(table: Table, column: str | None = None) -> tuple[int, bool, tuple[str, ...]]:
    """Return where the stages are, whether no other event is there, and a note on the choice."""
    names = [column_name(cell) for cell in table.header]
    if column is not None:
        if (at := table.find([column_name(str(column))])) is None:
            raise InputError(
                f"{table.path}: no column {column!r}; choose among {listing(table.header)}."
            )
        return at, names[at] not in LABEL, ()
    if (at := table.find(STAGE)) is not None:
        return at, True, ()
    scorings = [at for at, name in enumerate(names) if set(name.split()) & set(STAGE)]
    human = [at for at in scorings if set(names[at].split()) & _HUMAN]
    if len(scorings) == 1 or len(human) == 1:
        (at,) = human if len(human) == 1 else scorings
        return at, True, (f"The stages are those of the column {table.header[at]!r}.",)
    if not scorings:
        hits = [
            sum(stage_of(c) not in (None, UNSCORED) for c in set(table.column(at)))
            for at in range(len(names))
        ]
        at = hits.index(max(hits)) if any(hits) else table.find(LABEL)
        if at is not None:
            return at, False, ()
    raise InputError(
        f"{table.path}: which column holds the stages is not clear; "
        f"set stage_column to one of {listing(table.header)}."
    )


def _refuse_unknown(table: Table, column: int, unknown: np.ndarray, has_codes: bool) -> None:
    for at in np.flatnonzero(unknown)[:1]:
        raise table.fault(table.rows[at], unknown_label(table.rows[at].cell(column), has_codes))


def _counted(table: Table, length: float) -> Times:
    """Time rows that follow one another, or that carry their epoch's number."""
    if (column := table.find(DURATION)) is not None:
        stacked = replace(
            table, header=("onset" if at == column else "" for at in range(column + 1))
        )
        duration = read_times(replace(stacked, header=tuple(stacked.header)), None, None).onset
        return Times(np.cumsum(duration) - duration, duration)
    number = np.arange(len(table.rows), dtype=float)
    if (column := table.find(EPOCH)) is not None:
        number = table.numbers(column)
        number -= number.min() > 0
    check_limit(table.path, "seconds", float(np.abs(number).max() + 1) * length, MAX_SECONDS)
    return Times(number * length, np.full(len(number), length))


def _without_events(
    table: Table, column: int, times: Times, stage: np.ndarray, has_codes: bool
) -> np.ndarray:
    """Blank the arousals, artefacts and remarks between the stages of a list of events."""
    labels = table.column(column)
    passing = {label for label in set(labels) if is_disturbance(label)}
    is_stage = (stage != "") & [label not in passing for label in labels]
    spans = np.column_stack([times.onset, times.onset + times.duration])
    if not times.duration[is_stage].any():
        if others := [label for label, kept in zip(labels, is_stage, strict=True) if not kept]:
            message = f"{table.path}: {listing(others)} name no stage and are left out."
            warnings.warn(message, InputWarning, stacklevel=2)
        return np.where(is_stage, stage, "")
    staged = merge(spans[is_stage])
    in_a_hole = (times.duration > _ROUNDING) & (overlap(spans, staged) < _ROUNDING)
    touching = np.isin(spans.round(), staged.round()).any(axis=1)
    _refuse_unknown(table, column, (stage == "") & in_a_hole & touching, has_codes)
    return np.where(is_stage | in_a_hole, stage, "")


def _in_order(table: Table, times: Times, stage: np.ndarray, epoch: float) -> Bouts:
    order = np.argsort(times.onset, kind="stable")
    order = order[stage[order] != ""]
    if not len(order):
        raise InputError(f"{table.path}: no sleep stages; give the scoring's file.")
    onset, duration, stage = times.onset[order], times.duration[order], stage[order]
    open_ended = False
    if not duration.all():
        implied, open_ended = _until_next(onset, stage, epoch)
        open_ended = open_ended and not duration[-1]
        duration = np.where(duration > 0, duration, implied)
    end = np.maximum.accumulate(onset + duration)
    gap = onset[1:] - end[:-1]
    # Times printed to the second leave slivers between epochs, or make them overlap slightly.
    sliver = np.abs(gap) <= np.minimum(_ROUNDING, duration[:-1] / 4)
    conflict = ((gap < 0) & ~sliver) | (np.diff(onset) == 0)
    for at in np.flatnonzero(conflict & (stage[1:] != stage[:-1]))[:1]:
        raise table.fault(
            table.rows[order[at + 1]],
            f"{stage[at + 1]} overlaps the {stage[at]} before it; "
            "keep one scoring per file, with onsets and durations in one unit",
        )
    end[:-1] = np.where(sliver | (gap < 0), onset[1:], end[:-1])
    kept = end > onset
    times = replace(times, onset=onset[kept], duration=(end - onset)[kept])
    return Bouts(str(table.path), times, stage[kept], open_ended)


def _until_next(onset: np.ndarray, stage: np.ndarray, epoch: float) -> tuple[np.ndarray, bool]:
    """Return the lengths of rows without any, and whether the rows mark changes, not epochs."""
    steps = np.diff(onset)
    if 2 * (stage[1:] == stage[:-1]).sum() >= len(steps) > 1 and steps.any():
        step = float(np.median(steps[steps > 0]))
        if np.mean(np.abs(steps - step) <= _ROUNDING) > 0.75:
            return np.full(len(onset), step), False
    return np.append(steps, epoch), True
