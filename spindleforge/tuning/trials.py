"""The scores of candidates, each bought at most once however many loops ask for it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed
from sklearn.base import clone

from spindleforge.assessment import Assessment
from spindleforge.assessment.counting import count
from spindleforge.assessment.metrics import averaged
from spindleforge.assessment.reference import Reference, references
from spindleforge.base import learns
from spindleforge.core.errors import InputError, PluginError
from spindleforge.core.events import check_events
from spindleforge.core.recording import Recording
from spindleforge.tuning.folds import fit_without, shares

_RUNS_OF_FITS = 8
"""Enough to show progress; few enough that the fits of a run share their features."""


class Question(NamedTuple):
    """How does a candidate do on some folds, with the marks of the `hidden` fold out of reach?"""

    candidate: int
    folds: tuple[int, ...]
    hidden: int | None


class Model(NamedTuple):
    """A candidate as fitted without some folds; without any if it learns nothing."""

    candidate: int
    left_out: frozenset[int]


Outcome = np.ndarray | str
"""A recording's counts, or why there are none."""
Progress = Callable[[Iterable[Any], int], Iterable[Any]]
Work = Sequence[tuple[Model, list[int]]]


class Trials:
    """Counts of hits and errors by model and recording.

    A detector that learns nothing predicts a recording once for all folds. One that learns is
    fitted once without folds a and b: that model is judged on b while a is hidden, and on a
    while b is.
    """

    def __init__(
        self,
        estimators: Sequence[Any],
        X: Sequence[Recording],
        y: Sequence[Any],
        fold_of: np.ndarray,
        assessment: Assessment,
        progress: Progress | None = None,
    ) -> None:
        self._progress = progress
        self._estimators, self._X, self._y = estimators, X, y
        self._fold_of, self._assessment = fold_of, assessment
        self._learns = [learns(estimator) for estimator in estimators]
        self._references = references(assessment, X, y)
        self._outcomes: dict[tuple[Model, int], Outcome] = {}
        self._judged: dict[int, list[int]] = defaultdict(list)
        for i in self._references:
            self._judged[int(fold_of[i])].append(i)
        self.folds = tuple(sorted(self._judged))
        """The folds that hold a recording which the assessment judges."""

    def answer(self, questions: Sequence[Question]) -> list[dict[str, Any]]:
        """Return each question's ``f1``, ``precision`` and ``recall``, and any ``error``."""
        needs = [self._needs(question) for question in questions]
        missing = {need for group in needs for need in group} - self._outcomes.keys()
        jobs = list(self._jobs(missing))
        finished = Parallel(return_as="generator_unordered", batch_size=1)(jobs)
        for outcomes in self._progress(finished, len(jobs)) if self._progress else finished:
            self._outcomes.update(outcomes)
        return [self._rates([self._outcomes[need] for need in group]) for group in needs]

    def _needs(self, question: Question) -> list[tuple[Model, int]]:
        candidate, folds, hidden = question
        needs = []
        for fold in folds:
            left_out = {fold, fold if hidden is None else hidden} if self._learns[candidate] else ()
            needs += [(Model(candidate, frozenset(left_out)), i) for i in self._judged[fold]]
        return needs

    def _jobs(self, missing: Iterable[tuple[Model, int]]) -> Iterable[Any]:
        """Group the work so that each job's transforms stay cached: by recording where it can."""
        by_recording: dict[int, list[tuple[Model, list[int]]]] = defaultdict(list)
        by_fit: dict[Model, list[int]] = defaultdict(list)
        for model, i in sorted(missing, key=lambda need: (need[0].candidate, need[1])):
            if model.left_out:
                by_fit[model].append(i)
            else:
                by_recording[i].append((model, [i]))
        for i, work in by_recording.items():
            for run in shares(work, among=len(by_recording)):
                yield self._job(run, [i])
        for run in shares(list(by_fit.items()), least=_RUNS_OF_FITS):
            yield self._job(run, range(len(self._X)))

    def _job(self, work: Work, positions: Iterable[int]) -> Any:
        """Send a worker only the estimators and recordings that its work needs."""
        estimators = {model.candidate: self._estimators[model.candidate] for model, _ in work}
        cases = {
            i: _Case(self._X[i], self._y[i], self._fold_of[i], self._references.get(i))
            for i in positions
        }
        return delayed(_try_out)(work, estimators, cases, self._assessment)

    def _rates(self, outcomes: list[Outcome]) -> dict[str, Any]:
        if errors := [outcome for outcome in outcomes if isinstance(outcome, str)]:
            return dict.fromkeys(("f1", "precision", "recall"), np.nan) | {"error": errors[0]}
        rates = averaged(np.array(outcomes), self._assessment.average)
        return {name: float(rates[name]) for name in ("f1", "precision", "recall")} | {"error": ""}


class _Case(NamedTuple):
    recording: Recording
    marks: Any
    fold: int
    reference: Any


def _try_out(
    work: Work, estimators: dict[int, Any], cases: dict[int, _Case], assessment: Assessment
) -> dict[tuple[Model, int], Outcome]:
    X = {i: case.recording.cached() for i, case in cases.items()}
    y, folds = [c.marks for c in cases.values()], np.array([c.fold for c in cases.values()])
    outcomes: dict[tuple[Model, int], Outcome] = {}
    for model, asked in work:
        estimator = estimators[model.candidate]
        try:
            if model.left_out:
                fitted = fit_without(estimator, list(X.values()), y, folds, model.left_out)
            else:
                # No marks: an estimator that learns without declaring it must fail, not cheat.
                fitted = clone(estimator).fit(list(X.values()), None)
            for i in asked:
                outcomes[model, i] = _judge(fitted, X[i], cases[i].reference, assessment)
        except PluginError:
            raise
        except InputError as refusal:
            # A corner of the space that makes no sense must not end the search.
            outcomes |= {(model, i): str(refusal) for i in asked}
    return outcomes


def _judge(fitted: Any, recording: Recording, reference: Reference, rule: Assessment) -> np.ndarray:
    events = check_events(fitted.predict([recording])[0], f"The detector {type(fitted).__name__}")
    return count(rule, reference, events)
