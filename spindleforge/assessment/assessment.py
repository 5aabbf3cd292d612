"""The rules by which detections are judged, as separate choices with named presets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Literal

import numpy as np
import pandas as pd

from spindleforge.assessment import counting
from spindleforge.assessment.metrics import COUNTS, averaged, metrics_table
from spindleforge.assessment.reference import (
    between_scorers,
    marked_recordings,
    reference_of,
    references,
    scorers_of,
    tidy_marks,
)
from spindleforge.core.errors import InputError
from spindleforge.core.events import check_events
from spindleforge.core.params import Count, Fraction, Positive, Stages, check_params
from spindleforge.core.recording import Recording

Marks = Sequence[pd.DataFrame | None]

PRESETS: dict[str, dict[str, Any]] = {
    "iou": {},
    "zhuang": {
        "match": "centre",
        "one_to_one": False,
        "reference": "concatenate",
        "span": "all",
        "average": "mean_rates",
    },
    "devuyst": {
        "match": "overlap",
        "span": "all",
        "require_all_scorers": True,
        "average": "pooled",
    },
    "sample": {"match": "sample"},
}


@dataclass(frozen=True)
class Assessment:
    """How detections are judged against marks. An instance is also a scikit-learn scorer.

    An event or a mark counts where its centre lies. Gaps and excluded spans never count.

    Parameters
    ----------
    match : {"iou", "overlap", "centre", "sample"}
        What makes a hit: an intersection over union of at least `min_iou`; any overlap;
        centres less than `max_distance` apart; or each 10 ms sample on its own.
    min_iou : float
        For ``match="iou"``.
    max_distance : float
        For ``match="centre"``, in seconds.
    one_to_one : bool
        Whether a detection hits at most one mark, and a mark is hit at most once.
    reference : {"union", "intersection", "vote", "concatenate"}
        The time that any scorer marked, that all marked, or that `votes` of them marked;
        or every mark of every scorer, unmerged.
    votes : int
        For ``reference="vote"``.
    scorer : str, optional
        Use the marks of this scorer alone.
    span : {"scored", "all"}
        Judge only time that the reference's scorers looked at, or the whole recording.
    stages : tuple of str, optional
        Judge only these stages.
    require_all_scorers : bool
        Leave out the recordings that not every scorer of the dataset scored.
    average : {"mean", "pooled", "mean_rates"}
        What `score` returns: the mean F1 of the recordings, the F1 of their summed counts,
        or the F1 of their mean precision and mean recall.
    """

    match: Literal["iou", "overlap", "centre", "sample"] = "iou"
    min_iou: Fraction = 0.2
    max_distance: Positive = 0.5
    one_to_one: bool = True
    reference: Literal["union", "intersection", "vote", "concatenate"] = "union"
    votes: Count = 2
    scorer: str | None = None
    span: Literal["scored", "all"] = "scored"
    stages: Stages | None = None
    require_all_scorers: bool = False
    average: Literal["mean", "pooled", "mean_rates"] = "mean"

    def __post_init__(self) -> None:
        check_params(self)
        if self.stages is not None:
            object.__setattr__(self, "stages", tuple(self.stages))

    @classmethod
    def preset(cls, name: str, **changes: Any) -> Assessment:
        """Return ``iou``, ``zhuang``, ``devuyst`` or ``sample``, with any choices changed."""
        if name not in PRESETS:
            raise InputError(f"no assessment is named {name!r}; choose from {', '.join(PRESETS)}.")
        return cls(**PRESETS[name] | changes)

    def evaluate(self, X: Sequence[Recording], y: Marks, predictions: Any) -> pd.DataFrame:
        """Return counts and rates: a row per judged recording, then ``mean`` and ``pooled``.

        Recordings without marks, or whose prediction is None, have no row. A rate that is
        undefined, such as the precision of no detections, is NaN and stays out of the mean.
        """
        return self._table(*self._counts(X, y, predictions))

    def score(self, X: Sequence[Recording], y: Marks, predictions: Any) -> float:
        """Return F1, averaged as `average` says; NaN if there is neither mark nor event."""
        return float(averaged(self._counts(X, y, predictions)[1], self.average)["f1"])

    def __call__(self, estimator: Any, X: Sequence[Recording], y: Marks) -> float:
        """Score an estimator's predictions, as ``scoring=`` expects."""
        return self.score(X, y, estimator.predict(X))

    def agreement(self, X: Sequence[Recording], y: Marks) -> pd.DataFrame:
        """Return the table of `evaluate` for each pair of scorers, on time that both scored.

        ``scorer_a`` is the reference and ``scorer_b`` plays the detector. With a single
        scorer the table is empty.
        """
        marked = marked_recordings(X, y)
        everyone = {name for i, marks in marked.items() for name in scorers_of(X[i], marks)}
        tables = []
        for a, b in combinations(sorted(everyone), 2):
            pairs = [between_scorers(self, X[i], marks, a, b) for i, marks in marked.items()]
            shared = [pair for pair in pairs if pair is not None]
            if shared:
                counts = np.array([counting.count(self, *pair) for pair in shared])
                table = self._table([reference.name for reference, _ in shared], counts)
                tables.append(table.assign(scorer_a=a, scorer_b=b))
        columns = ["scorer_a", "scorer_b", *self._table([], np.empty((0, len(COUNTS))))]
        if not tables:
            return pd.DataFrame(columns=columns)
        return pd.concat(tables, ignore_index=True)[columns]

    def label(
        self, recording: Recording, marks: pd.DataFrame | None, events: pd.DataFrame
    ) -> pd.DataFrame:
        """Return the events, and the marks that they missed, with a column ``outcome``.

        It holds ``hit``, ``false_alarm``, ``miss``, or ``unscored`` for an event in time or
        on a channel that is not judged.
        """
        if marks is not None:
            reference = reference_of(self, recording, tidy_marks(recording, marks))
            if reference is not None:
                return counting.label(self, reference, events)
        return events.assign(outcome="unscored")

    def _counts(
        self, X: Sequence[Recording], y: Marks, predictions: Any
    ) -> tuple[list[str], np.ndarray]:
        if isinstance(predictions, pd.DataFrame) or len(predictions) != len(X):
            raise InputError(
                f"predictions must hold an event table for each of {len(X)} recordings."
            )
        names, counts = [], []
        for i, reference in references(self, X, y).items():
            if predictions[i] is not None:
                check_events(predictions[i], f"{reference.name}: the detector")
                names.append(reference.name)
                counts.append(counting.count(self, reference, predictions[i]))
        return names, np.reshape(counts, (-1, len(COUNTS)))

    def _table(self, names: list[str], counts: np.ndarray) -> pd.DataFrame:
        table = metrics_table(names, counts, self.average)
        # Agreement beyond chance needs real true negatives, which only samples have.
        return table if self.match == "sample" else table.drop(columns=["kappa", "mcc"])
