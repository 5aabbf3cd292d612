"""Several detectors as one: by a vote, or with an arbiter for the events that they dispute."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from spindleforge.compose.clusters import ask
from spindleforge.compose.composite import Composite
from spindleforge.core.errors import InputError
from spindleforge.core.events import event_table, spans_of
from spindleforge.core.params import Count
from spindleforge.core.signal import Signal
from spindleforge.dsp.spans import contains, merge

Named = Mapping[str, Any] | Sequence[tuple[str, Any]]

_OVERLAP = -1e-6
"""As a gap for `merge`: events that only touch are no agreement."""


def tally(found: Sequence[np.ndarray], least: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Count votes, given each detector's spans.

    Returns
    -------
    spans : ndarray
        The stretches that at least `least` detectors mark at once.
    votes : ndarray
        For each, the most detectors that mark it at once.
    """
    found = [merge(np.round(spans, 6), _OVERLAP) for spans in found]
    edges = np.unique(np.concatenate(found))
    starts, ends = edges[:-1], edges[1:]
    counts = np.sum([contains(spans, starts) for spans in found], axis=0)
    chosen = counts >= least
    # A stretch goes on across an edge only where enough events do.
    across = sum(_inside(spans, starts) for spans in found) >= least
    first = np.flatnonzero((chosen & ~across)[chosen])
    if not len(first):
        return np.zeros((0, 2)), np.zeros(0, dtype=int)
    spans = np.column_stack([starts[chosen][first], np.maximum.reduceat(ends[chosen], first)])
    return spans, np.maximum.reduceat(counts[chosen], first)


def _inside(spans: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Whether each time lies strictly within one of the sorted spans."""
    return np.searchsorted(spans[:, 0], times) > np.searchsorted(spans[:, 1], times, side="right")


class _Panel(Composite):
    """Named detectors, each of which is a parameter under its name."""

    detectors: Named
    min_votes: int | None

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters; if `deep`, also each detector's, as in `morlet__threshold`."""
        params = super().get_params(deep)
        for name, member in self._members().items() if deep else ():
            params.setdefault(name, member)
            if isinstance(member, BaseEstimator):
                params |= {f"{name}__{key}": value for key, value in member.get_params().items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters. A detector's name replaces that detector."""
        self.detectors = params.pop("detectors", self.detectors)
        members = self._members()
        if swapped := {name: params.pop(name) for name in members if name in params}:
            members |= swapped
            is_mapping = isinstance(self.detectors, Mapping)
            self.detectors = members if is_mapping else list(members.items())
        return super().set_params(**params)

    def _members(self) -> dict[str, Any]:
        try:
            return dict(self.detectors)
        except (TypeError, ValueError):
            return {}

    def _check_members(self) -> None:
        kind, names = type(self).__name__, self._members()
        if not names or len(names) != len(self.detectors):
            raise InputError(
                f"{kind}: detectors must give each detector a name of its own, as in "
                f"{{'a7': make_detector('a7'), 'rms': make_detector('rms')}}."
            )
        for name in names:
            if not isinstance(name, str) or "__" in name or name in self.get_params(deep=False):
                raise InputError(
                    f"{kind}: {name!r} cannot name a detector; take text without '__' that is "
                    f"no parameter of {kind}."
                )
        if (self.min_votes or 0) > len(names):
            raise InputError(
                f"{kind}: min_votes must be at most the number of detectors, {len(names)}, "
                f"not {self.min_votes}."
            )
        super()._check_members()

    def _poll(self, signal: Signal) -> list[np.ndarray]:
        return [spans_of(self._run(name, signal)) for name in self._members()]


class Vote(_Panel):
    """Keep the events that k of n detectors mark at the same moment.

    An event's `score` is the share of the detectors that agree on it.

    Parameters
    ----------
    detectors : dict, or list of (name, detector)
        The voters. Their parameters are reached as `name__parameter`.
    min_votes : int, optional
        The k; by default, more than half.
    borders : {"union", "overlap"}
        An event spans all the votes that overlap it, or only the time that has k of them.
    """

    def __init__(
        self,
        detectors: Named,
        min_votes: Count | None = None,
        borders: Literal["union", "overlap"] = "union",
    ) -> None:
        self.detectors = detectors
        self.min_votes = min_votes
        self.borders = borders

    def _detect(self, signal: Signal) -> pd.DataFrame:
        found = self._poll(signal)
        needed = self.min_votes or len(found) // 2 + 1
        spans, votes = tally(found, needed if self.borders == "overlap" else 1)
        return event_table(spans, score=votes / len(found))[votes >= needed]


class Fusion(_Panel):
    """Keep the events on which detectors agree, and let an arbiter decide on the others.

    Events that overlap become one, which spans them all. Its `score` is the share of the
    detectors that agree on it.

    Parameters
    ----------
    detectors : dict, or list of (name, detector)
        The members. Their parameters are reached as `name__parameter`.
    arbiter : estimator, optional
        Anything whose `keep(signal, spans)` returns True or False for each disputed event of a
        channel; by default, `ClusterArbiter()`.
    min_votes : int, optional
        The detectors that must agree for an event to be beyond dispute; by default, all.
    """

    def __init__(
        self, detectors: Named, arbiter: Any = None, min_votes: Count | None = None
    ) -> None:
        self.detectors = detectors
        self.arbiter = arbiter
        self.min_votes = min_votes

    def _detect(self, signal: Signal) -> pd.DataFrame:
        found = self._poll(signal)
        spans, votes = tally(found)
        kept = votes >= (self.min_votes or len(found))
        kept[~kept] = ask(self.arbiter, signal, spans[~kept])
        return event_table(spans, score=votes / len(found))[kept]
