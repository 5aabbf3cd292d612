"""Pair marks with detections, at a cost that follows the number of pairs that touch.

Spans are ``(n, 2)`` arrays of start and end in seconds, in any order. Pairs are two
index arrays: into the marks, and into the detections.
"""

from __future__ import annotations

from typing import Literal

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

Pairs = tuple[np.ndarray, np.ndarray]

# Times are written as decimals, so a pair exactly on a limit must not fall to either
# side by the accident of binary rounding.
TOLERANCE = 1e-9


def overlapping(marks: np.ndarray, found: np.ndarray) -> Pairs:
    """Return every pair of spans that share some time."""
    # Of two spans that overlap, one starts inside the other.
    mark_a, found_a = _starting_inside(marks, found, "left")
    found_b, mark_b = _starting_inside(found, marks, "right")
    mark, event = np.concatenate([mark_a, mark_b]), np.concatenate([found_a, found_b])
    keep = _shared(marks[mark], found[event]) > TOLERANCE
    return mark[keep], event[keep]


def iou(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the intersection over union of overlapping spans, row by row."""
    return _shared(a, b) / (np.maximum(a[:, 1], b[:, 1]) - np.minimum(a[:, 0], b[:, 0]))


def by_iou(marks: np.ndarray, found: np.ndarray, least: float) -> Pairs:
    """Return the overlapping pairs whose IoU is at least `least`, best first."""
    mark, event = overlapping(marks, found)
    quality = iou(marks[mark], found[event])
    best = np.argsort(-quality, kind="stable")
    best = best[quality[best] >= least - TOLERANCE]
    return mark[best], event[best]


def by_centre(marks: np.ndarray, found: np.ndarray, distance: float) -> Pairs:
    """Return the pairs whose centres are less than `distance` seconds apart, best first."""
    reach = np.array([-distance, distance]) / 2
    return by_iou(centres(marks)[:, None] + reach, centres(found)[:, None] + reach, 0.0)


def one_to_one(pairs: Pairs) -> Pairs:
    """Return a largest subset of `pairs` that uses no mark and no detection twice.

    This is a maximum matching (Hopcroft and Karp). Taking the best pair first is not
    enough: it can rob a neighbouring mark of its only partner.
    """
    mark, event = pairs
    if not len(mark):
        return pairs
    # Each row keeps the order of `pairs`, so that a mark with a free choice takes its best.
    order = np.argsort(mark, kind="stable")
    rows = np.concatenate([[0], np.cumsum(np.bincount(mark))])
    graph = csr_array((np.ones(len(mark)), event[order].astype(np.int32), rows.astype(np.int32)))
    partner = maximum_bipartite_matching(graph, perm_type="column")
    matched = np.flatnonzero(partner >= 0)
    return matched, partner[matched]


def centres(spans: np.ndarray) -> np.ndarray:
    """Return the middle of each span."""
    return (spans[:, 0] + spans[:, 1]) / 2


def _shared(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.minimum(a[:, 1], b[:, 1]) - np.maximum(a[:, 0], b[:, 0])


def _starting_inside(outer: np.ndarray, inner: np.ndarray, side: Literal["left", "right"]) -> Pairs:
    """Pair each outer span with the inner ones that start in it; "right" skips equal starts."""
    order = np.argsort(inner[:, 0], kind="stable")
    starts = inner[order, 0]
    first = np.searchsorted(starts, outer[:, 0], side)
    count = np.maximum(np.searchsorted(starts, outer[:, 1], "left") - first, 0)
    position = np.arange(count.sum()) + np.repeat(first - (np.cumsum(count) - count), count)
    return np.repeat(np.arange(len(outer)), count), order[position]
