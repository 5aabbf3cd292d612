"""Spindles that appear on several channels at once."""

import numpy as np
import pandas as pd

from spindleforge.core.events import spans_of
from spindleforge.dsp.spans import merge, overlap

_MIN_OVERLAP = 1e-6  # s; events that only touch must not overlap through rounding


def add_cooccurrence(events: pd.DataFrame) -> pd.DataFrame:
    """Add ``cooccurring``: how many other channels have an event that overlaps this one.

    A table with a ``recording`` column is compared within each recording.
    """
    counts = np.zeros(len(events), dtype=np.int64)
    for rows in _rows_by_recording(events):
        counts[rows] = _seen_on(events.iloc[rows]).to_numpy().sum(axis=1) - 1
    return events.assign(cooccurring=np.maximum(counts, 0))


def cooccurrence_matrix(events: pd.DataFrame) -> pd.DataFrame:
    """Return the share of each row channel's events that overlap one on each column channel.

    Recordings are pooled, each pair of channels over those with events on both.
    """
    tables = [events.iloc[rows] for rows in _rows_by_recording(events) if len(rows)]
    if not tables:
        return pd.DataFrame(dtype=float)
    seen = pd.concat([_seen_on(table).set_axis(table["channel"]) for table in tables])
    shares = seen.astype(float).groupby(level=0, sort=False).mean()
    return shares.loc[:, shares.index]


def _rows_by_recording(events: pd.DataFrame) -> list[np.ndarray]:
    if "recording" not in events:
        return [np.arange(len(events))]
    groups = events.groupby("recording", sort=False, dropna=False).indices
    return [np.asarray(rows) for rows in groups.values()]


def _seen_on(events: pd.DataFrame) -> pd.DataFrame:
    """Tell for each event (row) whether each channel (column) has an event at that time."""
    spans = spans_of(events)
    by_channel = events.groupby("channel", sort=False).indices
    return pd.DataFrame(
        {name: overlap(spans, merge(spans[own])) > _MIN_OVERLAP for name, own in by_channel.items()}
    )
