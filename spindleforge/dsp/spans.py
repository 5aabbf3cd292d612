"""Sets of time. Spans are an (n, 2) array of starts and ends in seconds; ends are exclusive."""

import numpy as np
from numpy.typing import ArrayLike


def as_spans(spans: ArrayLike) -> np.ndarray:
    """Turn pairs of start and end, or none, into an (n, 2) array."""
    return np.asarray(spans, dtype=float).reshape(-1, 2)


def merge(spans: ArrayLike, gap: float = 0.0) -> np.ndarray:
    """Sort spans, and unite those that overlap, touch or lie at most `gap` apart."""
    spans = as_spans(spans)
    spans = spans[spans[:, 1] > spans[:, 0]]
    if not len(spans):
        return spans
    starts, ends = spans[np.argsort(spans[:, 0], kind="stable")].T
    reach = np.maximum.accumulate(ends)
    # The nanosecond keeps rounding from deciding whether two spans touch.
    apart = starts[1:] - reach[:-1] > gap + 1e-9
    return np.column_stack([starts[np.r_[True, apart]], reach[np.r_[apart, True]]])


def intersect(first: ArrayLike, second: ArrayLike) -> np.ndarray:
    """The time that is in both."""
    first, second = merge(first), merge(second)
    edges = np.unique(np.concatenate([first.ravel(), second.ravel()]))
    pieces = np.column_stack([edges[:-1], edges[1:]])
    pieces = pieces[contains(first, pieces[:, 0]) & contains(second, pieces[:, 0])]
    return pieces[pieces[:, 1] - pieces[:, 0] > 1e-9]


def subtract(spans: ArrayLike, removed: ArrayLike) -> np.ndarray:
    """The time that is in `spans` but not in `removed`."""
    return intersect(spans, np.r_[-np.inf, merge(removed).ravel(), np.inf])


def total(spans: ArrayLike) -> float:
    """Seconds covered; time that several spans share counts once."""
    return float(np.diff(merge(spans)).sum())


def overlap(spans: ArrayLike, cover: ArrayLike) -> np.ndarray:
    """Seconds of each span that lie inside `cover`."""
    spans = as_spans(spans)
    if not len(spans):
        return np.zeros(0)
    cover = merge(np.clip(as_spans(cover), spans.min(), spans.max()))
    if not len(cover):
        return np.zeros(len(spans))
    covered = np.r_[0.0, np.cumsum(np.diff(cover))].repeat(2)[1:-1]
    return np.diff(np.interp(spans, cover.ravel(), covered))[:, 0]


def contains(cover: ArrayLike, times: ArrayLike) -> np.ndarray:
    """Whether each time lies inside `cover`."""
    return np.searchsorted(merge(cover).ravel(), np.asarray(times), side="right") % 2 == 1


def to_samples(spans: ArrayLike, n: int, sfreq: float) -> np.ndarray:
    """Each span's first sample and the one after its last, within a signal of `n` samples."""
    return np.rint(np.clip(as_spans(spans) * sfreq, 0, n)).astype(np.int64)


def to_mask(spans: ArrayLike, n: int, sfreq: float) -> np.ndarray:
    """Which of `n` samples lie inside the spans."""
    lengths = np.diff(np.r_[0, to_samples(merge(spans), n, sfreq).ravel(), n])
    return np.repeat(np.arange(len(lengths)) % 2 == 1, lengths)
