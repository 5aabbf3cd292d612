"""How spindles are timed by slow oscillations."""

from typing import Any

import numpy as np
import pandas as pd

from spindleforge.core.errors import InputError
from spindleforge.core.events import spans_of
from spindleforge.core.hypnogram import NREM
from spindleforge.core.recording import Recording
from spindleforge.core.signal import Signal
from spindleforge.dsp.spans import contains, intersect, overlap, total
from spindleforge.measures.per_event import measured
from spindleforge.measures.slow_waves import PERCENTILE, find_waves, phase_at, searched
from spindleforge.measures.summary import per

_LOCKING = ("mean_phase", "strength", "null_strength", "strength_z", "p_value")


def couple(
    recording: Recording,
    events: pd.DataFrame,
    *,
    percentile: float = PERCENTILE,
    n_shuffles: int = 999,
    random_state: int = 0,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Relate each spindle to the slow oscillations of its channel.

    A spindle is coupled if its peak lies in a slow oscillation. The strength of coupling is the
    length of the mean of the coupled spindles' unit phase vectors. Few spindles, or lopsided
    waves, give some strength by chance, so it is tested against shuffles in which each peak
    moves to a random time within its own wave.

    Parameters
    ----------
    recording : Recording
        The signals, with negative voltages negative.
    events : DataFrame
        Its spindles. They are measured first, if they have not been.
    percentile : float
        See `slow_oscillations`.
    n_shuffles : int
        The size of the null distribution; the least p-value is 1 / (n_shuffles + 1).
    random_state : int
        The seed of each channel's shuffles.

    Returns
    -------
    events : DataFrame
        The events with `so_overlap` (the share of the spindle inside slow oscillations) and
        `so_phase` (degrees at its peak: 0 is the wave's positive peak, ±180 its trough).
    coupling : DataFrame
        One row per channel.
    """
    if not (0 <= percentile <= 100 and n_shuffles >= 2):
        raise InputError(
            "couple: percentile must be from 0 to 100 and n_shuffles at least 2, "
            f"not {percentile!r} and {n_shuffles!r}."
        )
    events = measured(recording, events)
    spans = recording.timeline.to_stored(spans_of(events))
    peaks = spans[:, 0] + events["symmetry"].to_numpy(dtype=float) * np.diff(spans)[:, 0]
    shares, phases, rows = np.zeros(len(events)), np.full(len(events), np.nan), []
    for channel in recording.channels:
        signal, own = recording.signal(channel), (events["channel"] == channel).to_numpy()
        waves, amplitudes = find_waves(signal, percentile)
        coupled = own & contains(waves, peaks)
        shares[own] = overlap(spans[own], waves)
        phases[coupled] = np.degrees(phase_at(signal, peaks[coupled]))
        rows.append(
            {
                "recording": recording.name,
                "channel": channel,
                "so_count": len(waves),
                "so_density": per(len(waves), total(searched(signal)) / 60),
                "so_amplitude": per(amplitudes.sum(), len(waves)),
                **_coincidence(signal, waves, peaks[own]),
                **_locking(signal, waves, peaks[coupled], n_shuffles, random_state),
            }
        )
    shares = (shares / events["duration"]).clip(0, 1)
    return events.assign(so_overlap=shares, so_phase=phases), pd.DataFrame(rows)


def _coincidence(signal: Signal, waves: np.ndarray, peaks: np.ndarray) -> dict[str, Any]:
    """Count the peaks in waves, and how many would be if they fell anywhere in their stage."""
    periods = [searched(signal)]
    if (hypnogram := signal.recording.hypnogram) is not None:
        periods = [
            intersect(periods[0], signal.timeline.to_stored(hypnogram.spans(s))) for s in NREM
        ]
    spindles, by_chance = 0, 0.0
    for period in filter(len, periods):
        count = contains(period, peaks).sum()
        spindles += count
        by_chance += count * overlap(waves, period).sum() / total(period)
    coupled = contains(waves, peaks).sum()
    return {
        "spindles": spindles,
        "coupled": coupled,
        "coupled_share": per(coupled, spindles),
        "chance_share": per(by_chance, spindles),
    }


def _locking(
    signal: Signal, waves: np.ndarray, peaks: np.ndarray, n_shuffles: int, random_state: int
) -> dict[str, float]:
    """Give the coupled peaks' mean phase and strength, and test the strength."""
    if len(peaks) < 2:
        return dict.fromkeys(_LOCKING, np.nan)
    starts, ends = waves[np.searchsorted(waves[:, 0], peaks, side="right") - 1].T
    rng = np.random.default_rng(random_state)

    def mean_vector(times: np.ndarray) -> np.ndarray:
        return np.exp(1j * phase_at(signal, times)).mean(axis=-1)

    batches = np.diff(np.r_[0:n_shuffles:50, n_shuffles])  # to bound the memory
    null = np.abs(
        np.hstack([mean_vector(rng.uniform(starts, ends, (n, len(peaks)))) for n in batches])
    )
    mean = mean_vector(peaks)
    values = (
        np.angle(mean, deg=True),
        abs(mean),
        null.mean(),
        (abs(mean) - null.mean()) / null.std(ddof=1),
        (1 + (null >= abs(mean)).sum()) / (1 + n_shuffles),
    )
    return dict(zip(_LOCKING, map(float, values), strict=True))
