"""Counts, densities and mean measures by channel, stage and sleep cycle."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spindleforge.core.hypnogram import NREM, STAGES, UNSCORED
from spindleforge.core.recording import Recording
from spindleforge.dsp.spans import intersect, subtract, total
from spindleforge.measures.cycles import sleep_cycles
from spindleforge.measures.per_event import measured
from spindleforge.measures.waveform import SHAPE_COLUMNS

ALL = "all"
N2_AND_N3 = "+".join(NREM)
OK = "ok"
_AVERAGED = ("duration", *SHAPE_COLUMNS)


@dataclass(frozen=True)
class _Period:
    """The time behind one row: its labels, its recorded spans, and which events are in it."""

    labels: dict[str, str]
    spans: np.ndarray
    holds: np.ndarray


def summarize(
    recording: Recording,
    events: pd.DataFrame,
    by_cycle: bool = False,
    status: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Count the events and average their measures, by channel and stage.

    Each channel has a row for each of the five stages, for `?` if some time is unscored, for
    `N2+N3` and for `all`; without a hypnogram, the last alone. A density is missing, not 0,
    where no time was analysed.

    Parameters
    ----------
    recording : Recording
        The signals in which the events were sought.
    events : DataFrame
        Its events. They are measured first, if they have not been.
    by_cycle : bool
        Add a `cycle` column, and repeat the rows for each sleep cycle.
    status : dict, optional
        For each channel that was not analysed, the reason.
    """
    events = measured(recording, events)
    periods = _by_stage(recording, events)
    if by_cycle:
        periods = _by_cycle(recording, events, periods)
    summary = pd.DataFrame(
        row
        for channel in recording.channels
        for row in _rows(recording, channel, events, periods, (status or {}).get(channel, OK))
    ).astype({"count": "Int64"})
    for name, value in recording.covariates.items():
        summary[f"covariate_{name}" if name in summary else name] = value
    return summary


def whole_nights(summary: pd.DataFrame) -> pd.DataFrame:
    """Return a summary without the rows of single cycles."""
    return summary[summary["cycle"] == ALL] if "cycle" in summary else summary


def totals(summary: pd.DataFrame) -> pd.DataFrame:
    """Return each channel's row for all stages and cycles."""
    nights = whole_nights(summary)
    return nights[nights["stage"] == ALL]


def _by_stage(recording: Recording, events: pd.DataFrame) -> list[_Period]:
    recorded, hypnogram = recording.timeline.segments, recording.hypnogram
    everything = _Period({"stage": ALL}, recorded, np.ones(len(events), dtype=bool))
    if hypnogram is None:
        return [everything]

    def period(label: str, stages: tuple[str, ...], spans: np.ndarray) -> _Period:
        holds = events["stage"].isin(stages).to_numpy()
        return _Period({"stage": label}, intersect(spans, recorded), holds)

    periods = [period(stage, (stage,), hypnogram.spans(stage)) for stage in STAGES]
    unscored = period(UNSCORED, (UNSCORED,), subtract(recorded, hypnogram.spans(STAGES)))
    if len(unscored.spans) or unscored.holds.any():
        periods.append(unscored)
    return [*periods, period(N2_AND_N3, NREM, hypnogram.spans(NREM)), everything]


def _by_cycle(recording: Recording, events: pd.DataFrame, stages: list[_Period]) -> list[_Period]:
    numbers = events["cycle"].to_numpy(dtype=float, na_value=np.nan)
    periods = [
        _Period({**stage.labels, "cycle": ALL}, stage.spans, stage.holds) for stage in stages
    ]
    for number, cycle in enumerate(sleep_cycles(recording.hypnogram), start=1):
        periods += [
            _Period(
                {**stage.labels, "cycle": str(number)},
                intersect(stage.spans, cycle),
                stage.holds & (numbers == number),
            )
            for stage in stages
        ]
    return periods


def _rows(
    recording: Recording, channel: str, events: pd.DataFrame, periods: list[_Period], status: str
) -> list[dict[str, Any]]:
    analysed = np.empty((0, 2))
    if status == OK:
        signal = recording.signal(channel)
        analysed = signal.analysed
        if not len(analysed):
            faults = [name for name, spans in signal.faults.items() if len(spans)]
            status = f"no usable signal: all of it is {' or '.join(faults)}"
    own = (events["channel"] == channel).to_numpy() & (status == OK)
    values, kinds = events[list(_AVERAGED)].to_numpy(dtype=float), events["kind"].to_numpy()
    rows = []
    for period in periods:
        minutes, chosen = total(intersect(period.spans, analysed)) / 60, own & period.holds
        rows.append(
            {
                "recording": recording.name,
                "subject": recording.subject,
                "channel": channel,
                **period.labels,
                "count": chosen.sum() if status == OK else None,
                "minutes": minutes,
                "minutes_excluded": total(subtract(period.spans, analysed)) / 60,
                "density": per(chosen.sum(), minutes),
                "slow_density": per((kinds[chosen] == "slow").sum(), minutes),
                "fast_density": per((kinds[chosen] == "fast").sum(), minutes),
                **_means(values[chosen]),
                "staging": _staging(recording),
                "status": status,
            }
        )
    return rows


def per(amount: float, base: float) -> float:
    """Divide; the result is missing where the base is 0."""
    return amount / base if base else np.nan


def _means(values: np.ndarray) -> dict[str, float]:
    sums, counts = np.nansum(values, axis=0), np.isfinite(values).sum(axis=0)
    return {f"mean_{name}": per(sums[i], counts[i]) for i, name in enumerate(_AVERAGED)}


def _staging(recording: Recording) -> str:
    if recording.hypnogram is None:
        return "none"
    return "automatic" if recording.hypnogram.automatic else "given"
