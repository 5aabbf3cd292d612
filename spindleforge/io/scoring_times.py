"""The onsets and durations in a table: numbers in any unit, clock times, or dates and times."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np

from spindleforge.core.errors import InputError
from spindleforge.core.recording import Recording
from spindleforge.io.scoring import DURATION, END, ONSET
from spindleforge.io.text import Row, Table, fold, is_number, unit_of
from spindleforge.io.traces import MAX_SECONDS

NO_DATE = datetime(1900, 1, 1)
"""The day given to a clock time that came without a date."""

_DAY = 86_400.0
_ANONYMOUS = date(1985, 1, 1)
_SECONDS_IN = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "min": 60.0, "h": 3600.0}
_CLOCK = re.compile(
    r"(?:(?P<date>\d{1,4}[./-]\d\d?[./-]\d{1,4})[\sT,]+)?"
    r"(?P<h>\d{1,3})(?P<sep>[:.])(?P<m>[0-5]\d)(?P=sep)(?P<s>[0-5]\d(?:[.,]\d+)?)"
    r"\s*(?P<half>[ap]m)?(?:z|[+-]\d\d:?\d\d)?",
    re.ASCII | re.IGNORECASE,
)
_MINUTES_SECONDS = re.compile(r"(\d{1,4}):([0-5]\d[.,]\d+)", re.ASCII)
_BLANK = frozenset({"", "n/a", "na", "nan", ".", "-"})


@dataclass(frozen=True)
class Times:
    """Onsets and durations in seconds; a duration is 0 where the table gives none."""

    onset: np.ndarray
    duration: np.ndarray
    start: datetime | None = None
    """The clock time of onset 0."""
    may_be_elapsed: bool = False
    """Whether what was taken for the time of day may be time since the recording began."""


def is_time(cell: str) -> bool:
    """Tell whether a cell is a number or a time."""
    return is_number(cell) or bool(_CLOCK.fullmatch(cell) or _MINUTES_SECONDS.fullmatch(cell))


def read_times(table: Table, time_unit: str | None, recording: Recording | None) -> Times:
    """Read the columns that the header names as onset and as duration or end."""
    first, length, last = table.find(ONSET), table.find(DURATION), table.find(END)
    if first is None:
        raise InputError(f"{table.path}: it has no column of times; head one with 'onset'.")
    onset, midnight = _column(table, first, time_unit, recording)
    duration = np.zeros(len(onset))
    if length is not None:
        duration = _lengths(table, length, time_unit, recording)
    elif last is not None:
        end, _ = _column(table, last, time_unit or unit_of(table.header[first]), recording)
        duration = end - onset if midnight is None else _clock_difference(end, onset)
    _check(table, onset, duration)
    if midnight is None or not len(onset):
        return Times(onset, duration, table.start)
    name, earliest = fold(table.header[first]), float(onset.min())
    undated = midnight == NO_DATE and not _CLOCK.fullmatch(table.rows[0].cell(first))["date"]  # type: ignore[index]
    ambiguous = undated and "clock" not in name
    if ambiguous and ("elapsed" in name or earliest == 0):
        return Times(onset, duration)
    return Times(onset - earliest, duration, midnight + timedelta(seconds=earliest), ambiguous)


def _clock_difference(end: np.ndarray, onset: np.ndarray) -> np.ndarray:
    """Return lengths of up to 23 h; an end just before its start stays negative."""
    return (end - onset + 3600) % _DAY - 3600


def _check(table: Table, onset: np.ndarray, duration: np.ndarray) -> None:
    for at in np.flatnonzero(duration < 0)[:1]:
        raise table.fault(table.rows[at], "it ends before it starts; correct the times")
    for at in np.flatnonzero(~(np.abs(onset) + duration <= MAX_SECONDS))[:1]:
        raise table.fault(
            table.rows[at],
            f"its times pass the limit of {MAX_SECONDS / _DAY:.0f} days; "
            "if they are not seconds, set time_unit to ms or samples",
        )


def _lengths(
    table: Table, column: int, unit: str | None, recording: Recording | None
) -> np.ndarray:
    given = np.array([cell.casefold() not in _BLANK for cell in table.column(column)], bool)
    filled, lengths = table.keeping(given), np.zeros(len(given))
    if any(map(_CLOCK.fullmatch, filled.column(column)[:1])):
        lengths[given] = [_time_of_day(_clock(filled, row, column)) for row in filled.rows]
    else:
        lengths[given], _ = _column(filled, column, unit, recording)
    return lengths


def _column(
    table: Table, column: int, unit: str | None, recording: Recording | None
) -> tuple[np.ndarray, datetime | None]:
    """Return seconds, and for clock times the midnight from which they count."""
    cells = table.column(column)
    if cells and all(split := [_MINUTES_SECONDS.fullmatch(cell) for cell in cells]):
        return np.array([60 * int(m[1]) + float(m[2].replace(",", ".")) for m in split if m]), None
    if cells and not is_number(cells[0]) and (":" in cells[0] or is_time(cells[0])):
        return _clock_column(table, column)
    scale = _seconds_per(unit_of(table.header[column]) or unit or "s", table, recording)
    return np.clip(table.numbers(column), -1e18, 1e18) * scale, None


def _seconds_per(unit: str, table: Table, recording: Recording | None) -> float:
    if unit in _SECONDS_IN:
        return _SECONDS_IN[unit]
    if unit != "samples":
        raise InputError(f"{table.path}: time_unit={unit!r}; use s, ms, us, min, h or samples.")
    if recording is None or len(set(recording.sfreqs)) != 1:
        raise InputError(
            f"{table.path}: its times are in samples; give it with a recording of one rate."
        )
    return 1 / recording.sfreq


def _clock(table: Table, row: Row, column: int) -> re.Match[str]:
    clock = _CLOCK.fullmatch(row.cell(column))
    if clock is None:
        raise table.fault(row, f"{row.cell(column)[:40]!r} is not a time; write it as hh:mm:ss")
    return clock


def _time_of_day(clock: re.Match[str]) -> float:
    hour = int(clock["h"])
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"].lower() == "pm")
    return 3600 * hour + 60 * int(clock["m"]) + float(clock["s"].replace(",", "."))


def _clock_column(table: Table, column: int) -> tuple[np.ndarray, datetime]:
    clocks = [_clock(table, row, column) for row in table.rows]
    seconds = np.array([_time_of_day(clock) for clock in clocks])
    written = [clock["date"] or "" for clock in clocks]
    days = _days(set(written))
    if days is not None:
        first = min(days.values())
        return seconds + [_DAY * (days[day] - first).days for day in written], first
    if seconds.max() < _DAY:
        seconds = np.unwrap(seconds, period=_DAY)
    return seconds - _DAY * (seconds.min() // _DAY if seconds.min() < 0 else 0), NO_DATE


def _days(written: set[str]) -> dict[str, datetime] | None:
    """Read dates in the order that keeps them closest; None if that leaves the order open."""
    readings = []
    for order in ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y"):
        with suppress(ValueError):
            days = {day: datetime.strptime(re.sub(r"\D", " ", day), order) for day in written}
            if days not in readings and all(1900 < day.year < 3000 for day in days.values()):
                readings.append(days)
    spread = [max(days.values()) - min(days.values()) for days in readings]
    if not spread or spread.count(min(spread)) > 1:
        return None
    return readings[spread.index(min(spread))]


def clock_offset(times: Times, recording: Recording, source: object) -> float | None:
    """Return the recording's time at onset 0, or None where only a start time could tell."""
    if times.start is None:
        return 0.0
    since_midnight = (times.start - NO_DATE).total_seconds() % _DAY
    elapsed = _share_inside(times, since_midnight, recording) if times.may_be_elapsed else 0.0
    if recording.start is None:
        return since_midnight if elapsed == 1 else None
    start = recording.start.replace(tzinfo=None)
    offset = (times.start - start).total_seconds()
    if times.start.year == NO_DATE.year or _ANONYMOUS in (start.date(), times.start.date()):
        days = (offset % _DAY, offset % _DAY - _DAY)
        offset = max(sorted(days, key=abs), key=lambda at: _share_inside(times, at, recording))
    by_clock = _share_inside(times, offset, recording)
    if elapsed == by_clock > 0 and abs(offset - since_midnight) > 0.5 and abs(offset) > 60:
        raise InputError(
            f"{source}: its times fit as times of day and as time since the start; "
            "head their column with 'clock' or 'elapsed'."
        )
    return since_midnight if elapsed > by_clock else offset


def _share_inside(times: Times, offset: float, recording: Recording) -> float:
    onset = times.onset + offset
    return float(np.mean((onset + times.duration >= 0) & (onset <= recording.duration)))
