"""Setting bad recordings aside before work in which one of them would stop all the others."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from spindleforge.app.job import Job
from spindleforge.base import Detector
from spindleforge.core.errors import InputError
from spindleforge.core.recording import Recording
from spindleforge.core.signal import Signal


def usable(job: Job, X: Sequence[Recording], y: Sequence[Any]) -> tuple[list[Recording], list[Any]]:
    """The recordings that have a channel to analyse, and their marks. The others have failed."""
    faults = Parallel()(map(delayed(_fault), X))
    job.failures |= {r.name: fault for r, fault in zip(X, faults, strict=True) if fault}
    if all(faults):
        raise InputError(faults[0])
    kept = [i for i, fault in enumerate(faults) if not fault]
    return [X[i] for i in kept], [y[i] for i in kept]


class Detection(Detector):
    """Finds nothing, but refuses what any detector would. Messages call it by this name."""

    sfreq = None

    def _detect(self, signal: Signal) -> np.ndarray:
        return np.empty((0, 2))


def _fault(recording: Recording) -> str:
    try:
        with warnings.catch_warnings(action="ignore"):  # the real detector gives them
            Detection().predict([recording])
    except InputError as error:
        return str(error)
    return ""
