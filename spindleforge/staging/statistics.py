"""The usual figures of a night's sleep."""

import math

from spindleforge.core.hypnogram import STAGES, Hypnogram
from spindleforge.dsp.spans import intersect, total

_SLEEP = STAGES[1:]


def sleep_statistics(hypnogram: Hypnogram) -> dict[str, float]:
    """Summarise a hypnogram. Times are in minutes, and what is undefined is NaN.

    Time in bed is the scored time: unscored epochs and pauses count as neither sleep nor wake.
    The sleep period runs from the first epoch of any sleep stage to the last.
    """
    scored, sleep, rem = (hypnogram.spans(stages) for stages in (STAGES, _SLEEP, "R"))
    in_bed, asleep = total(scored), total(sleep)
    onset, end = (sleep[0, 0], sleep[-1, 1]) if asleep else (math.nan, math.nan)
    awakenings = intersect(hypnogram.spans("W"), [onset, end] if asleep else [])
    seconds = {stage: total(hypnogram.spans(stage)) for stage in STAGES}
    times = {
        "time_in_bed": in_bed,
        "total_sleep_time": asleep,
        "sleep_period": end - onset,
        "sleep_latency": onset - scored[0, 0] if asleep else math.nan,
        "rem_latency": rem[0, 0] - onset if len(rem) else math.nan,
        "wake_after_sleep_onset": total(awakenings) if asleep else math.nan,
    }
    return {
        **{name: float(value / 60) for name, value in times.items()},
        "sleep_efficiency": _percent(asleep, in_bed),
        "awakenings": len(awakenings),
        **{f"minutes_{stage}": seconds[stage] / 60 for stage in STAGES},
        "minutes_unscored": max(hypnogram.end - in_bed, 0) / 60,
        **{f"percent_{stage}": _percent(seconds[stage], asleep) for stage in _SLEEP},
    }


def _percent(part: float, whole: float) -> float:
    return 100 * part / whole if whole else math.nan
