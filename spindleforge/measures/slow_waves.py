"""Slow oscillations: the large waves of about 1 Hz in NREM sleep, and their phase."""

import numpy as np
import pandas as pd

from spindleforge.core.events import concat_events, event_table
from spindleforge.core.hypnogram import NREM
from spindleforge.core.recording import Recording
from spindleforge.core.signal import Signal
from spindleforge.dsp.filters import analytic_kernel, convolve
from spindleforge.dsp.resample import resample
from spindleforge.dsp.runs import lasting, reduce_spans
from spindleforge.dsp.spans import intersect, overlap
from spindleforge.measures.waveform import SFREQ

BAND = (0.16, 1.25)
DURATION = (0.8, 2.0)
PERCENTILE = 75.0
_SLOW_SFREQ = 20.0


def slow_oscillations(recording: Recording, *, percentile: float = PERCENTILE) -> pd.DataFrame:
    """Detect slow oscillations on every channel.

    A candidate is one cycle of the 0.16-1.25 Hz signal, from one downward zero crossing to the
    next, that lasts 0.8-2 s and lies in clean N2 or N3 (in any clean signal, without a
    hypnogram). The rule is relative, so it finds some waves in any signal.

    Parameters
    ----------
    recording : Recording
        The signals, with negative voltages negative: a down state is a trough.
    percentile : float
        Candidates whose amplitude is below this percentile of their channel are dropped.

    Returns
    -------
    DataFrame
        `channel`, `onset`, `duration` and `amplitude` (µV, trough to peak).
    """
    tables = []
    for channel in recording.channels:
        spans, amplitudes = find_waves(recording.signal(channel), percentile)
        tables.append(event_table(recording.timeline.to_true(spans), channel, amplitude=amplitudes))
    return concat_events(tables)


def find_waves(signal: Signal, percentile: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the slow oscillations' spans, in stored time, and their amplitudes."""
    slow = signal.at(SFREQ).derive(_slow_signal).real
    crossings = _downward_crossings(slow) / _SLOW_SFREQ
    spans = lasting(np.column_stack([crossings[:-1], crossings[1:]]), DURATION)
    spans = spans[overlap(spans, searched(signal)) > np.diff(spans)[:, 0] - 1e-6]
    peaks, troughs = (reduce_spans(slow, _SLOW_SFREQ, spans, how) for how in ("max", "min"))
    amplitudes = peaks - troughs
    large = amplitudes >= (np.percentile(amplitudes, percentile) if len(spans) else 0)
    return spans[large], amplitudes[large]


def searched(signal: Signal) -> np.ndarray:
    """Return the spans, in stored time, in which slow oscillations are sought."""
    if (hypnogram := signal.recording.hypnogram) is None:
        return signal.clean
    return intersect(signal.clean, signal.timeline.to_stored(hypnogram.spans(NREM)))


def phase_at(signal: Signal, times: np.ndarray) -> np.ndarray:
    """Return the slow signal's phase at stored times, in radians: 0 at a peak, ±π at a trough."""
    slow = signal.at(SFREQ).derive(_slow_signal)
    before = np.clip(times * _SLOW_SFREQ, 0, len(slow) - 2).astype(int)
    step = slow[before + 1] - slow[before]
    return np.angle(slow[before] + (times * _SLOW_SFREQ - before) * step)


def _slow_signal(samples: np.ndarray, sfreq: float) -> np.ndarray:
    """Return the analytic signal of `BAND`, at `_SLOW_SFREQ`."""
    x = resample(samples, sfreq, _SLOW_SFREQ)
    kernel = analytic_kernel(_SLOW_SFREQ, BAND, transition=0.3)
    return convolve(x, kernel.real - kernel.real.mean()) + 1j * convolve(x, kernel.imag)


def _downward_crossings(x: np.ndarray) -> np.ndarray:
    """Return where the signal turns negative, in fractions of a sample."""
    before = np.flatnonzero((x[:-1] > 0) & (x[1:] <= 0))
    return before + x[before] / (x[before] - x[before + 1])
