import numpy as np
import pytest

from spindleforge import Detector, Recording


class Fixed(Detector):
    """Finds the spans that it is given, and numbers them."""

    def __init__(self, spans=(), shift=0.0):
        self.spans = spans
        self.shift = shift

    def _detect(self, signal):
        from spindleforge.core.events import event_table

        spans = np.reshape(self.spans, (-1, 2)) + self.shift
        return event_table(spans, number=np.arange(len(spans)))


@pytest.fixture
def fixed():
    return Fixed


@pytest.fixture
def bursts():
    """Make a recording with a 13 Hz burst of each peak-to-peak size, and a second within each."""

    def make(sizes):
        times = np.arange(400 * (len(sizes) + 2)) / 100
        x = 0.01 * np.random.default_rng(0).standard_normal(len(times))
        starts = 4.0 * np.arange(1, len(sizes) + 1)
        for start, size in zip(starts, sizes, strict=True):
            inside = (times >= start - 1) & (times < start + 2)
            x[inside] += size / 2 * np.sin(2 * np.pi * 13 * times[inside])
        return Recording(x, 100, unit="uV"), np.column_stack([starts, starts + 1])

    return make
