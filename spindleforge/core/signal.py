"""One channel, as a detector sees it."""

import warnings
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from spindleforge.core.errors import InputWarning
from spindleforge.core.memo import Memo
from spindleforge.core.timeline import Timeline
from spindleforge.dsp import quality
from spindleforge.dsp.resample import resample
from spindleforge.dsp.spans import intersect, merge, subtract, to_mask, total

if TYPE_CHECKING:
    from spindleforge.core.recording import Recording

T = TypeVar("T")

_GUARD = 0.25
"""Seconds beside a gap in which its edge could pass for an event."""
_SHORTEST_BASELINE = 30.0


@dataclass(frozen=True, eq=False)
class Signal:
    """One channel of a recording, at one rate.

    Sample i lies at i / sfreq seconds: pauses of the recording are closed, and stretches that
    hold no EEG are bridged by a straight line, so that any filter can run across them.

    Attributes
    ----------
    recording : Recording
        The recording that it comes from, with the hypnogram and the other channels.
    channel : str
        The channel's label.
    sfreq : float
        The rate of `samples`, in Hz.
    """

    recording: "Recording"
    channel: str
    sfreq: float
    _memo: Memo

    @property
    def samples(self) -> np.ndarray:
        """The signal in µV: float32, finite and read-only."""
        if self.sfreq == self.native_sfreq:
            return self._native()[0]
        return self._remember(
            "samples", lambda: resample(self._native()[0], self.native_sfreq, self.sfreq)
        )

    @property
    def valid(self) -> np.ndarray:
        """Which samples are clean EEG."""
        return self._remember("valid", lambda: self._mask(self.clean))

    def baseline(self, stages: Iterable[str] | None) -> np.ndarray:
        """Which samples to take thresholds from: the clean ones in the given stages.

        These are all clean samples where there is no hypnogram, or it lacks those stages.
        """
        hypnogram = self.recording.hypnogram
        if hypnogram is None or stages is None:
            return self.valid
        stages = (stages,) if isinstance(stages, str) else tuple(stages)

        def choose() -> np.ndarray:
            spans = intersect(self.timeline.to_stored(hypnogram.spans(stages)), self.clean)
            if total(spans) >= min(_SHORTEST_BASELINE, total(self.clean)):
                return self._mask(spans)
            message = (
                f"{self.recording.source}: under {_SHORTEST_BASELINE:g} s of {self.channel} is "
                f"clean {' or '.join(stages)}, so thresholds come from all stages."
            )
            warnings.warn(message, InputWarning, stacklevel=2)
            return self.valid

        return self._remember(("baseline", stages), choose)

    def at(self, sfreq: float) -> "Signal":
        """The same channel at another rate."""
        return replace(self, sfreq=float(sfreq))

    def derive(self, transform: Callable[..., T], *args: Any) -> T:
        """Return `transform(samples, sfreq, *args)`, remembered throughout a search.

        The transform must be a pure function, defined once. Its result is read-only.
        """
        key = (transform, _hashable(args))
        return self._remember(key, lambda: transform(self.samples, self.sfreq, *args))

    @property
    def native_sfreq(self) -> float:
        """The rate at which the channel was stored, in Hz."""
        return self.recording.channel(self.channel).sfreq

    @property
    def timeline(self) -> Timeline:
        """The map between this signal's time and the recording's true time."""
        return self.recording.timeline

    @property
    def faults(self) -> dict[str, np.ndarray]:
        """The spans that are `missing`, `flat`, `clipped` or `excluded`, in stored time."""
        return self._memo.get((self.channel, "faults"), lambda: self._native()[1])

    @property
    def analysed(self) -> np.ndarray:
        """The spans that hold EEG, in true time: the denominator of a density."""
        lost = self.timeline.to_true(np.concatenate(list(self.faults.values())))
        return subtract(self.timeline.segments, lost)

    @property
    def clean(self) -> np.ndarray:
        """The spans in which an event may lie, in stored time: clear of every gap's edge."""

        def clear_of_gaps() -> np.ndarray:
            joins = self.timeline.joins[:, None].repeat(2, axis=1)
            guarded = np.concatenate([*self.faults.values(), joins]) + np.array([-_GUARD, _GUARD])
            return subtract([0, self.timeline.length], guarded)

        return self._memo.get((self.channel, "clean"), clear_of_gaps)

    def _native(self) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        return self._memo.get((self.channel, "native"), self._load)

    def _load(self) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        sfreq = self.native_sfreq
        with np.errstate(over="ignore"):
            x = np.ascontiguousarray(self.recording.channel(self.channel).load(), dtype=np.float32)
        flat = quality.flat_spans(x, sfreq)
        faults = {
            "missing": quality.missing_spans(x, sfreq),
            "flat": flat,
            "clipped": subtract(quality.clipped_spans(x, sfreq), flat),
            "excluded": merge(self.timeline.to_stored(self.recording.excluded_in(self.channel))),
        }
        # A view, so that the caller's own array stays writable.
        return quality.bridge(x, sfreq, np.concatenate(list(faults.values()))).view(), faults

    def _mask(self, spans: np.ndarray) -> np.ndarray:
        return to_mask(spans, len(self.samples), self.sfreq)

    def _remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        return self._memo.get((self.channel, self.sfreq, key), compute)


def _hashable(value: Any) -> Hashable:
    """Bands come as lists from YAML and as tuples from Python."""
    return tuple(map(_hashable, value)) if isinstance(value, list | tuple | np.ndarray) else value
