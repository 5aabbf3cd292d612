"""The few channels that a report shows in detail, each read once and reduced to little."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spindleforge.assessment import Assessment
from spindleforge.core.events import concat_events
from spindleforge.core.recording import Recording
from spindleforge.dsp.spans import total
from spindleforge.measures.coupling import couple
from spindleforge.measures.per_event import measure
from spindleforge.measures.summary import OK
from spindleforge.report.browser import pack
from spindleforge.report.waves import Mean, averages, spectra, spread

MAX_CHANNELS = 12
"""Channels read for one report, so that its size and time are bounded for any cohort."""


@dataclass(frozen=True)
class Detail:
    """All that the page needs of one channel's signal."""

    recording: Recording
    channel: str
    events: pd.DataFrame
    coupling: pd.DataFrame | None
    analysed: np.ndarray
    lost: dict[str, float]
    """Seconds, by cause."""
    spectra: dict[str, Mean]
    averages: dict[str, Mean]
    browsed: dict[str, Any]


def choose(X: Sequence[Recording], summary: pd.DataFrame) -> dict[int, list[str]]:
    """Pick evenly spaced recordings, and evenly spaced channels of each, among the analysed."""
    analysed = summary[summary["status"] == OK].groupby("recording")["channel"].unique()
    usable = [i for i, recording in enumerate(X) if recording.name in analysed.index]
    chosen = {}
    for position in spread(len(usable), MAX_CHANNELS):
        labels = analysed[X[usable[position]].name]
        share = max(MAX_CHANNELS // len(usable), 1)
        chosen[usable[position]] = list(labels[spread(len(labels), share)])
    return chosen


def examine(
    recording: Recording,
    channels: list[str],
    events: pd.DataFrame,
    marks: pd.DataFrame | None,
    assessment: Assessment,
    most: int,
) -> list[Detail]:
    """Reduce channels of one recording, keeping at most `most` events of each for the browser."""
    # Judging reads the signal too. Only a lone channel is kept for it, to bound the memory.
    kept = recording.cached() if len(recording.channels) == 1 else recording
    if marks is not None:
        events = assessment.label(kept, marks, events)
    return [
        _reduce(recording, kept.pick(channel).cached(), events, marks, most) for channel in channels
    ]


def _reduce(
    handle: Recording, alone: Recording, events: pd.DataFrame, marks: pd.DataFrame | None, most: int
) -> Detail:
    signal = alone.signal()
    events = events[events["channel"].isin([signal.channel, ""])]
    missed = events["outcome"] == "miss" if "outcome" in events else np.zeros(len(events), bool)
    found, coupling = events[~missed], None
    if "so_phase" not in found:
        found, coupling = couple(alone, found)
    misses = [measure(alone, events[missed]).dropna(axis=1, how="all")] if missed.any() else []
    return Detail(
        handle,
        signal.channel,
        found,
        coupling,
        signal.analysed,
        {cause: total(spans) for cause, spans in signal.faults.items()},
        spectra(signal),
        averages(signal, found),
        pack(signal, concat_events([found, *misses]), marks, most),
    )
