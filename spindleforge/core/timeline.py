"""True time, which runs on while a recording is paused, and stored time, which does not."""

import numpy as np
from numpy.typing import ArrayLike

from spindleforge.dsp.spans import as_spans, merge


class Timeline:
    """The stretches of true time that a recording's samples cover, one after another."""

    def __init__(self, segments: ArrayLike) -> None:
        self.segments = merge(segments)
        self._stored_edges = np.r_[0.0, np.cumsum(np.diff(self.segments))]

    @property
    def joins(self) -> np.ndarray:
        """The stored times at which one stretch meets the next."""
        return self._stored_edges[1:-1]

    @property
    def length(self) -> float:
        """The seconds of samples: the end in stored time."""
        return float(self._stored_edges[-1])

    @property
    def end(self) -> float:
        """The true time at which the last sample ends."""
        return float(self.segments.max(initial=0.0))

    def to_true(self, spans: ArrayLike) -> np.ndarray:
        """Move spans from stored time to true time. One across a join covers the pause."""
        spans = as_spans(spans)
        shifts = self.segments[:, 0] - self._stored_edges[:-1]
        starts = np.searchsorted(self.joins, spans[:, 0] + 1e-9)
        ends = np.maximum(np.searchsorted(self.joins, spans[:, 1] - 1e-9), starts)
        return spans + shifts[np.column_stack([starts, ends])]

    def to_stored(self, spans: ArrayLike) -> np.ndarray:
        """Move spans from true time to stored time. One inside a pause shrinks to nothing."""
        if len(self.segments) == 1:
            return np.clip(as_spans(spans) - self.segments[0, 0], 0, self.length)
        return np.interp(as_spans(spans), self.segments.ravel(), self._stored_edges.repeat(2)[1:-1])
