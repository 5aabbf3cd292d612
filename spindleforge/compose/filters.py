"""Event filters: a detector, followed by a rule on which of its events stay."""

from typing import Any

import numpy as np
import pandas as pd

from spindleforge.compose.clusters import ask, peak_to_peak
from spindleforge.compose.composite import Composite
from spindleforge.core.events import spans_of
from spindleforge.core.params import Band, Fraction, Limits, Positive
from spindleforge.core.signal import Signal
from spindleforge.dsp.filters import bandpass, lowpass
from spindleforge.dsp.runs import reduce_spans


class EventFilter(Composite):
    """The base of filters. Subclasses store `detector` and their parameters, and write `keep`.

    The events that stay keep their borders and their columns.
    """

    detector: Any

    def keep(self, signal: Signal, spans: np.ndarray) -> np.ndarray:
        """Return, for each of one channel's (n, 2) spans, whether it stays."""
        raise NotImplementedError(f"{type(self).__name__} must define keep(self, signal, spans).")

    def _members(self) -> dict[str, Any]:
        return {"detector": self.detector}

    def _detect(self, signal: Signal) -> pd.DataFrame:
        events = self._run("detector", signal)
        return events[ask(self, signal, spans_of(events))]


def rectified_envelope(x: np.ndarray, sfreq: float, band: Band, cutoff: float) -> np.ndarray:
    """The band signal, rectified and low-passed at `cutoff` Hz."""
    return lowpass(np.abs(bandpass(x, sfreq, band)), sfreq, cutoff)


class EnvelopeFilter(EventFilter):
    """Drop the share of each channel's events whose mean envelope is lowest.

    Parameters
    ----------
    detector : estimator
        The source of the events.
    drop : float
        The share to drop. The number is rounded down.
    band : (float, float)
        The band whose envelope counts, in Hz.
    cutoff : float
        The low-pass that turns the rectified band signal into its envelope, in Hz.

    Notes
    -----
    Source: equations 4-6 of Zhuang, Li and Peng 2016, Applied Informatics, who do not give
    their two filters. These are zero-phase FIR filters.
    """

    def __init__(
        self, detector: Any, drop: Fraction = 0.1, band: Band = (11.0, 16.0), cutoff: Positive = 2.0
    ) -> None:
        self.detector = detector
        self.drop = drop
        self.band = band
        self.cutoff = cutoff

    def keep(self, signal: Signal, spans: np.ndarray) -> np.ndarray:
        """Whether each span is outside the weakest share."""
        envelope = signal.derive(rectified_envelope, self.band, self.cutoff)
        reliability = reduce_spans(envelope, signal.sfreq, spans, "mean")
        ranks = reliability.argsort(kind="stable").argsort()
        return ranks >= int(self.drop * len(spans) + 1e-9)


class DurationFilter(EventFilter):
    """Keep the events of a plausible length.

    Parameters
    ----------
    detector : estimator
        The source of the events.
    duration : (float, float)
        The shortest and the longest event, in seconds, both included.
    """

    def __init__(self, detector: Any, duration: Limits = (0.5, 3.0)) -> None:
        self.detector = detector
        self.duration = duration

    def keep(self, signal: Signal, spans: np.ndarray) -> np.ndarray:
        """Whether each span's length is within the limits."""
        lengths = np.round(spans[:, 1] - spans[:, 0], 6)
        return (lengths >= self.duration[0]) & (lengths <= self.duration[1])


class AmplitudeFilter(EventFilter):
    """Keep the events of a plausible size.

    Parameters
    ----------
    detector : estimator
        The source of the events.
    amplitude : (float, float)
        The least and the greatest peak-to-peak amplitude, in µV.
    band : (float, float)
        The band in which it is measured, in Hz.
    """

    def __init__(
        self, detector: Any, amplitude: Limits = (10.0, 60.0), band: Band = (11.0, 16.0)
    ) -> None:
        self.detector = detector
        self.amplitude = amplitude
        self.band = band

    def keep(self, signal: Signal, spans: np.ndarray) -> np.ndarray:
        """Whether each span's amplitude is within the limits."""
        sizes = peak_to_peak(signal, spans, self.band)
        return (sizes >= self.amplitude[0]) & (sizes <= self.amplitude[1])


class ClusterFilter(EventFilter):
    """Put all of one detector's events before the arbiter that `Fusion` asks about disputed ones.

    Parameters
    ----------
    detector : estimator
        The source of the events.
    arbiter : estimator, optional
        Anything with `keep(signal, spans)`; by default, `ClusterArbiter()`.
    """

    def __init__(self, detector: Any, arbiter: Any = None) -> None:
        self.detector = detector
        self.arbiter = arbiter

    def keep(self, signal: Signal, spans: np.ndarray) -> np.ndarray:
        """Whether the arbiter accepts each span."""
        return ask(self.arbiter, signal, spans)
