"""Measures of each event."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spindleforge.core.errors import InputError
from spindleforge.core.events import COLUMNS, concat_events, spans_of
from spindleforge.core.hypnogram import UNSCORED
from spindleforge.core.recording import Recording
from spindleforge.core.signal import Signal
from spindleforge.measures.cycles import cycle_at, sleep_cycles
from spindleforge.measures.waveform import SFREQ, SHAPE_COLUMNS, measure_shapes

FAST_FROM = 13.0
"""The frequency, in Hz, that parts slow spindles from fast ones."""
_KINDS = np.array([None, "slow", "fast"], dtype=object)


def measure(
    recording: Recording, events: pd.DataFrame, *, fast_from: float = FAST_FROM
) -> pd.DataFrame:
    """Describe each event: its stage, size, frequency and shape.

    The measures are the same whichever detector or scorer gave the events, and whatever the
    file's rate: they are taken at 100 Hz, with a filter that is flat from 10 to 16 Hz.

    Parameters
    ----------
    recording : Recording
        The signals in which the events lie.
    events : DataFrame
        `channel`, `onset` and `duration`. A mark whose channel is empty is repeated for every
        channel of the recording.
    fast_from : float
        The frequency, in Hz, from which a spindle counts as fast.

    Returns
    -------
    DataFrame
        The events with `stage`, `cycle`, `peak_time` (s), `sigma_amplitude` and
        `broadband_amplitude` (µV, peak to peak), `rms` (µV), `frequency` (Hz), `chirp` (Hz/s),
        `oscillations`, `symmetry`, `relative_power` and `kind` (`slow` or `fast`).
    """
    events = place(recording, events)
    shapes = np.full((len(events), len(SHAPE_COLUMNS)), np.nan)
    for signal, rows, spans in by_channel(recording, events):
        shapes[rows] = measure_shapes(signal.at(SFREQ).samples, spans)
    columns = dict(zip(SHAPE_COLUMNS, shapes.T, strict=True))
    frequency = columns["frequency"]
    return events.assign(
        peak_time=events["onset"] + columns["symmetry"] * events["duration"],
        **columns,
        kind=_KINDS[np.isfinite(frequency).astype(int) + (frequency >= fast_from)],
    )


def measured(recording: Recording, events: pd.DataFrame) -> pd.DataFrame:
    """Return the events with their measures, taking them only where they are missing."""
    return place(recording, events) if is_measured(events) else measure(recording, events)


def is_measured(events: pd.DataFrame) -> bool:
    """Tell whether the table has the columns that `measure` takes from the signal."""
    return {"peak_time", "kind", *SHAPE_COLUMNS} <= set(getattr(events, "columns", ()))


def place(recording: Recording, events: pd.DataFrame) -> pd.DataFrame:
    """Give each event a channel of the recording, and the stage and cycle at its centre."""
    _check(recording, events)
    if (everywhere := events["channel"] == "").any():
        copies = (events[everywhere].assign(channel=label) for label in recording.channels)
        events = concat_events([events[~everywhere], *copies])
    centres, hypnogram = spans_of(events).mean(axis=1), recording.hypnogram
    stages = np.full(len(events), UNSCORED) if hypnogram is None else hypnogram.stage_at(centres)
    cycles = cycle_at(sleep_cycles(hypnogram), centres)
    return events.assign(stage=stages.astype(object), cycle=pd.array(cycles, dtype="Int64"))


def by_channel(
    recording: Recording, events: pd.DataFrame
) -> Iterator[tuple[Signal, np.ndarray, np.ndarray]]:
    """Yield, one channel at a time, its signal, its events' rows and their stored spans."""
    spans = recording.timeline.to_stored(spans_of(events))
    for channel, rows in events.groupby("channel", sort=False).indices.items():
        yield recording.signal(str(channel)), np.asarray(rows), spans[rows]


def _check(recording: Recording, events: pd.DataFrame) -> None:
    """Refuse events that would be measured on the wrong signal, or left out of a count."""
    if not (isinstance(events, pd.DataFrame) and set(COLUMNS) <= set(events.columns)):
        raise InputError(
            f"{recording.source}: the events must be one DataFrame with {', '.join(COLUMNS)}; "
            "pass this recording's table alone."
        )
    if "recording" in events and events["recording"].nunique() > 1:
        raise InputError(
            f"{recording.source}: the events come from several recordings; select this one's rows."
        )
    for label in set(events["channel"].unique()) - {""}:
        recording.channel(label)
    starts, ends = spans_of(events).T
    if not ((starts <= ends) & (ends >= 0) & (starts <= recording.duration)).all():
        raise InputError(
            f"{recording.source}: an event does not lie within its {recording.duration:g} s; "
            "give onset and duration in seconds from the start."
        )
