"""What all detectors share: checks, the loop over channels, gaps and stages."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError
from sklearn.utils import get_tags

from spindleforge.core.errors import InputError, InputWarning, UnusableChannel
from spindleforge.core.estimator import RecordingEstimator
from spindleforge.core.events import (
    COLUMNS,
    check_events,
    check_spans,
    concat_events,
    event_table,
    object_array,
    spans_of,
)
from spindleforge.core.hypnogram import UNSCORED
from spindleforge.core.params import check_params
from spindleforge.core.recording import Recording
from spindleforge.core.signal import Signal
from spindleforge.dsp.spans import intersect, merge, overlap, total

Found = tuple[np.ndarray, dict[str, Any]]
"""Spans in stored time, and further columns: a search makes too many to afford tables."""


class Untrained(NotFittedError, InputError):
    """An estimator that learns from marks was asked to predict before it had seen any."""


class Detector(RecordingEstimator):
    """A spindle detector. Subclasses store their parameters and write `_detect`.

    Attributes
    ----------
    sfreq : float or None
        The rate in Hz at which `_detect` gets its signal; None for the file's own.
    min_duration : float
        The seconds of clean signal that the method needs.
    paper : str
        The source, as `task=list` shows it.
    """

    sfreq: ClassVar[float | None] = 100.0
    min_duration: ClassVar[float] = 5.0
    paper: ClassVar[str] = ""

    def _detect(self, signal: Signal) -> np.ndarray | pd.DataFrame:
        """Find the spindles of one channel.

        Return an (n, 2) array of starts and ends in seconds, or a table with `onset`,
        `duration` and any columns of your own, such as `score`.
        """
        raise NotImplementedError(f"{type(self).__name__} must define _detect(self, signal).")

    def predict(self, X: Iterable[Recording]) -> np.ndarray:
        """Detect the spindles of each recording.

        Returns
        -------
        ndarray of DataFrame
            One table per recording, with `channel`, `onset`, `duration` and `stage`.
        """
        check_params(self)
        return object_array(map(self._predict_recording, as_recordings(X)))

    def score(self, X: Iterable[Recording], y: Sequence[pd.DataFrame | None]) -> float:
        """The mean event F1 against the marks `y`, under the default assessment."""
        from spindleforge.assessment import Assessment

        X = as_recordings(X)
        return Assessment().score(X, y, self.predict(X))

    def _highest_frequency(self) -> float:
        """The frequency in Hz that a signal must hold for the method to work."""
        return float(getattr(self, "band", (11.0, 16.0))[1])

    def _predict_recording(self, recording: Recording) -> pd.DataFrame:
        tables = (_in_true_time(self._found(signal), signal) for signal in self._signals(recording))
        return concat_events(tables)

    def _signals(self, recording: Recording) -> Iterator[Signal]:
        """The channels that can be analysed, one at a time. There must be one."""
        faults = []
        for channel in recording.channels:
            try:
                signal = self._prepared(recording.signal(channel))
            except UnusableChannel as fault:
                faults.append(fault)
            else:
                yield signal
        if len(faults) == len(recording.channels):
            raise faults[0]
        for skipped in faults:
            warnings.warn(f"{skipped} The other channels are analysed.", InputWarning, stacklevel=2)

    def _prepared(self, signal: Signal) -> Signal:
        name, highest = type(self).__name__, self._highest_frequency()
        where = f"{signal.recording.source}: {signal.channel}"
        if self.sfreq and highest > self.sfreq / 2:
            raise InputError(
                f"{name} works at {self.sfreq:g} Hz, so its band must end by {self.sfreq / 2:g} Hz."
            )
        if signal.native_sfreq < 2 * highest:
            raise UnusableChannel(
                f"{where} is sampled at {signal.native_sfreq:g} Hz, but {name} needs at least "
                f"{2 * highest:g} Hz; use a faster channel, or check sfreq."
            )
        if (length := signal.timeline.length) < self.min_duration:
            raise InputError(
                f"{where} lasts {length:g} s, but {name} needs at least {self.min_duration:g} s; "
                "use a longer recording."
            )
        if (clean := total(signal.clean)) < self.min_duration:
            cause = max(signal.faults, key=lambda fault: total(signal.faults[fault]))
            raise UnusableChannel(
                f"{where} is {cause}: {clean:g} s are usable, but {name} needs at least "
                f"{self.min_duration:g} s; choose another channel."
            )
        return signal.at(self.sfreq or signal.native_sfreq)

    def _found(self, signal: Signal) -> Found:
        """The hook's events, sorted, without those that touch a gap."""
        end = signal.timeline.length
        source = f"The detector {type(self).__module__}.{type(self).__name__}"
        spans, extra = _checked(self._detect(signal), source, end)
        spans = np.clip(spans, 0, end)
        durations = spans[:, 1] - spans[:, 0]
        clean = np.flatnonzero((durations > 0) & (overlap(spans, signal.clean) > durations - 1e-6))
        kept = clean[np.argsort(spans[clean, 0], kind="stable")]
        return spans[kept], {name: values[kept] for name, values in extra.items()}


class Example(NamedTuple):
    """One channel to learn from. Spans are (n, 2) arrays in the signal's own time."""

    signal: Signal
    marks: np.ndarray
    """The spindles that any scorer marked."""
    scored: np.ndarray
    """The clean time that a scorer looked at. The rest is unknown, not free of spindles."""


class LearningDetector(Detector):
    """A detector that learns from marks. Subclasses write `_fit` and `_detect`."""

    _learns = True

    def _fit(self, examples: Sequence[Example]) -> None:
        """Store what is learned in attributes whose names end in an underscore."""
        raise NotImplementedError(f"{type(self).__name__} must define _fit(self, examples).")

    def fit(self, X: Iterable[Recording], y: Any = None) -> Self:
        """Learn from the recordings that have marks in `y`."""
        check_params(self)
        X = as_recordings(X)
        if y is not None and len(y) != len(X):
            raise InputError(f"{len(X)} recordings but {len(y)} tables of marks; give one each.")
        examples = [
            _example(signal, marks)
            for recording, marks in zip(X, [] if y is None else y, strict=False)
            if marks is not None
            for signal in self._signals(recording)
        ]
        examples = [example for example in examples if len(example.scored)]
        if not any(len(example.marks) for example in examples):
            raise InputError(
                f"{type(self).__name__} learns from marked spindles, and there are none; "
                "pass them as y, or set dataset.annotations."
            )
        self._fit(examples)
        self.n_examples_ = len(examples)
        return self

    def _found(self, signal: Signal) -> Found:
        if not hasattr(self, "n_examples_"):
            raise Untrained(
                f"{type(self).__name__} learns from marks and has seen none; call fit(X, y), or "
                "run task=train and then detector=saved detector.path=FILE."
            )
        return super()._found(signal)


def learns(estimator: Any) -> bool:
    """Whether an estimator, or any detector or stager inside it, learns from a reference."""
    parts = [estimator, *estimator.get_params().values()]
    tags = [get_tags(part) for part in parts if isinstance(part, BaseEstimator)]
    return any(tag.target_tags.required and not tag.input_tags.two_d_array for tag in tags)


def detect_signal(estimator: Any, signal: Signal) -> pd.DataFrame:
    """Run any detector or pipeline on one channel, as a part of another, in stored time."""
    spans, extra = _found_by(estimator, signal)
    return event_table(spans, signal.channel, **extra)


def predict_channel(estimator: Any, recording: Recording, channel: str) -> pd.DataFrame:
    """The rows of `predict` for one channel, while the others stay within the detector's reach."""
    signal = recording.signal(channel)
    return _in_true_time(_found_by(estimator, signal), signal)


def as_recordings(X: Any) -> list[Recording]:
    """Refuse anything but a list of recordings."""
    if isinstance(X, Iterable) and not isinstance(X, str):
        recordings = list(X)
        if all(isinstance(recording, Recording) for recording in recordings):
            return recordings
    raise InputError(
        "X must be a list of recordings, such as [Recording(signal, sfreq=200)] or "
        "[read_recording('night.edf')]."
    )


def _found_by(estimator: Any, signal: Signal) -> Found:
    if isinstance(estimator, Detector):
        check_params(estimator)
        return estimator._found(estimator._prepared(signal))
    events = estimator.predict([signal.recording.pick(signal.channel)])[0]
    spans, extra = _checked(events, f"The detector {type(estimator).__name__}", signal.timeline.end)
    return signal.timeline.to_stored(spans), extra


def _checked(events: Any, source: str, end: float) -> Found:
    if not isinstance(events, pd.DataFrame):
        return check_spans(events, source, end), {}
    check_events(events, source, end, needed=("onset", "duration"))
    names = [name for name in events if name not in (*COLUMNS, "stage")]
    return spans_of(events), {name: events[name].array for name in names}


def _in_true_time(found: Found, signal: Signal) -> pd.DataFrame:
    spans, hypnogram = signal.timeline.to_true(found[0]), signal.recording.hypnogram
    stages = (
        [UNSCORED] * len(spans) if hypnogram is None else hypnogram.stage_at(spans.mean(axis=1))
    )
    # Rounding to the microsecond spares users 0.5000000000000142.
    onset, duration = spans[:, 0].round(6), np.diff(spans)[:, 0].round(6)
    columns = {"onset": onset, "duration": duration, "stage": np.array(stages, dtype=object)}
    return event_table(spans, signal.channel, **columns, **found[1])


def _example(signal: Signal, marks: pd.DataFrame) -> Example:
    recording, timeline = signal.recording, signal.timeline
    scorers = {*recording.scored, *marks.get("scorer", ())} or {""}
    scored = np.concatenate(
        [np.reshape(recording.scored.get(name, timeline.segments), (-1, 2)) for name in scorers]
    )
    if "channel" in marks and (named := set(marks["channel"])):
        if not named & {"", signal.channel}:
            scored = scored[:0]
        marks = marks[marks["channel"].isin(["", signal.channel])]
    return Example(
        signal,
        merge(timeline.to_stored(spans_of(marks))),
        intersect(timeline.to_stored(scored), signal.clean),
    )
