"""Count hits, misses and false alarms of one recording against its reference."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from spindleforge.assessment import matching
from spindleforge.assessment.reference import Reference, Truth
from spindleforge.core.events import event_table, spans_of
from spindleforge.dsp.spans import contains, intersect, merge, total

if TYPE_CHECKING:
    from spindleforge.assessment.assessment import Assessment

# One grid for every file, so that a recording's weight in a pool does not follow its rate.
SAMPLE_RATE = 100.0


def count(rule: Assessment, reference: Reference, events: pd.DataFrame) -> np.ndarray:
    """Return the `metrics.COUNTS` of one recording, summed over its judged channels."""
    tally = _count_samples if rule.match == "sample" else _count_events
    rows = [
        [*tally(rule, truth, found), len(truth.marks), len(found), total(truth.span) / 60]
        for _, truth, found, _, _ in _contests(reference, events)
    ]
    return np.sum(rows, axis=0, dtype=float)


def label(rule: Assessment, reference: Reference, events: pd.DataFrame) -> pd.DataFrame:
    """Return the events and the missed marks, each with its outcome."""
    outcome = np.full(len(events), "unscored", dtype=object)
    misses = []
    for channel, truth, found, positions, stands_for in _contests(reference, events):
        mark, event = _pairs(rule, truth.marks, found)
        outcome[positions] = np.where(np.isin(stands_for, event), "hit", "false_alarm")
        missed = np.delete(truth.marks, mark, axis=0)
        misses.append(event_table(missed, channel).assign(outcome="miss"))
    judged = events.assign(outcome=outcome)
    tables = [table for table in [judged, *misses] if len(table)] or [judged]
    return pd.concat(tables).sort_values(["onset", "channel"], ignore_index=True)


def _contests(
    reference: Reference, events: pd.DataFrame
) -> Iterator[tuple[str, Truth, np.ndarray, np.ndarray, np.ndarray]]:
    """Yield channel, truth, the spans to judge, the events' positions, and each one's span."""
    spans, labels = spans_of(events), events["channel"].to_numpy()
    for channel, truth, positions in reference.meet(events):
        positions = positions[contains(truth.span, matching.centres(spans[positions]))]
        found, stands_for = spans[positions], np.arange(len(positions))
        if len(set(labels[positions])) > 1:
            # One spindle seen on three channels is one detection, not a hit and two errors.
            found = merge(found)
            stands_for = np.searchsorted(found[:, 0], spans[positions, 0], "right") - 1
        yield channel, truth, found, positions, stands_for


def _pairs(rule: Assessment, marks: np.ndarray, found: np.ndarray) -> matching.Pairs:
    if rule.match == "centre":
        pairs = matching.by_centre(marks, found, rule.max_distance)
    else:
        pairs = matching.by_iou(marks, found, rule.min_iou if rule.match == "iou" else 0.0)
    return matching.one_to_one(pairs) if rule.one_to_one and rule.match != "sample" else pairs


def _count_events(rule: Assessment, truth: Truth, found: np.ndarray) -> list[float]:
    mark, event = _pairs(rule, truth.marks, found)
    tp = len(np.unique(mark))
    fp, fn = len(found) - len(np.unique(event)), len(truth.marks) - tp
    # Devuyst's true negatives: the seconds that hold no event, at a second per event.
    return [tp, fp, fn, max(round(total(truth.span)) - tp - fp - fn, 0)]


def _count_samples(rule: Assessment, truth: Truth, found: np.ndarray) -> list[float]:
    span, marks, found = (
        merge(np.round(s * SAMPLE_RATE)) for s in (truth.span, truth.marks, found)
    )
    marks, found = intersect(marks, span), intersect(found, span)
    tp = total(intersect(marks, found))
    fp, fn = total(found) - tp, total(marks) - tp
    return [tp, fp, fn, total(span) - tp - fp - fn]
