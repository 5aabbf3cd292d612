"""The event browser: its markup, and the traces that its script draws."""

import base64
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from spindleforge.core.events import spans_of
from spindleforge.core.signal import Signal
from spindleforge.dsp.spans import overlap
from spindleforge.measures.waveform import SFREQ
from spindleforge.report.page import asset
from spindleforge.report.waves import cut, spread

MAX_EVENTS = 4000
"""Events on one page. At 1.8 kB each they keep it well under 10 MB."""

_LAGS = np.arange(-300, 300) / SFREQ
_GAP = -128
_MAX_SCORERS = 5
_FIELDS = (
    *("onset", "duration", "outcome", "stage", "frequency", "sigma_amplitude"),
    *("broadband_amplitude", "relative_power", "chirp", "so_phase", "score"),
)


def pack(
    signal: Signal, events: pd.DataFrame, marks: pd.DataFrame | None, most: int
) -> dict[str, Any]:
    """Return one channel's part of the browser, with at most `most` evenly spaced events."""
    shown = events.sort_values("onset").iloc[spread(len(events), most)]
    centres = np.rint(spans_of(shown).mean(axis=1) * SFREQ) / SFREQ
    raw, sigma = cut(signal, centres, _LAGS)
    bars = [("detector", events[events["outcome"] != "miss"] if "outcome" in events else events)]
    if marks is not None:
        own = marks[marks["channel"].isin(["", signal.channel])] if "channel" in marks else marks
        scorers = own.groupby("scorer") if "scorer" in own else [("marks", own)]
        bars += [(str(name), table) for name, table in scorers][:_MAX_SCORERS]
    windows = centres[:, None] + _LAGS[[0, -1]]
    fields = shown[[name for name in _FIELDS if name in shown]].assign(start=windows[:, 0])
    return {
        "total": len(events),
        "events": json.loads(fields.to_json(orient="split", index=False, double_precision=3)),
        "raw": _quantise(raw),
        "sigma": _quantise(sigma),
        "bars": [[name, _within(spans_of(table), windows)] for name, table in bars],
    }


def browser(channels: Sequence[tuple[str, dict[str, Any]]]) -> Markup:
    """Return the browser for labelled results of `pack`. The page must run `script()`."""
    data = {"sfreq": SFREQ, "length": len(_LAGS), "gap": _GAP, "channels": channels}
    # No "<" may remain, or a name could close the element.
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return Markup(asset("browser.html")).format(
        style=Markup(asset("browser.css")), data=Markup(text)
    )


def script() -> str:
    """Return the code that drives the browser."""
    return asset("browser.js")


def _quantise(traces: np.ndarray) -> dict[str, Any]:
    """Store each row, centred, in a byte per sample: finer than the pixels that it is drawn on."""
    low, high = np.fmin.reduce(traces, axis=1), np.fmax.reduce(traces, axis=1)
    reach = np.fmax((high - low).astype(float) / 2, 0.01)
    levels = np.rint(127 * (traces - ((low + high) / 2)[:, None]) / reach[:, None]).clip(-127, 127)
    samples = np.nan_to_num(levels, nan=_GAP).astype(np.int8)
    return {
        "reach": reach.round(2).tolist(),
        "samples": base64.b64encode(samples.tobytes()).decode(),
    }


def _within(spans: np.ndarray, windows: np.ndarray) -> list[list[float]]:
    return spans[overlap(spans, windows) > 0].round(2).tolist()
