"""Detect, measure and assess sleep spindles. Units are seconds, hertz and microvolts."""

from typing import TYPE_CHECKING

from spindleforge._lazy import lazy_names

if TYPE_CHECKING:
    from spindleforge.api import detect
    from spindleforge.assessment import Assessment
    from spindleforge.base import Detector, Example, LearningDetector
    from spindleforge.core.errors import InputError, InputWarning, PluginError
    from spindleforge.core.hypnogram import Hypnogram
    from spindleforge.core.recording import Recording
    from spindleforge.core.signal import Signal
    from spindleforge.io.hypnograms import read_hypnogram
    from spindleforge.io.marks import read_marks
    from spindleforge.io.recordings import read_recording
    from spindleforge.io.results import read_results
    from spindleforge.persistence import load_model, save_model
    from spindleforge.registry import (
        list_datasets,
        list_detectors,
        list_stagers,
        load_dataset,
        make_detector,
        make_stager,
    )

__version__ = "1.0.0"

_HOMES = {
    "Assessment": ".assessment",
    "Detector": ".base",
    "Example": ".base",
    "Hypnogram": ".core.hypnogram",
    "InputError": ".core.errors",
    "InputWarning": ".core.errors",
    "LearningDetector": ".base",
    "PluginError": ".core.errors",
    "Recording": ".core.recording",
    "Signal": ".core.signal",
    "detect": ".api",
    "list_datasets": ".registry",
    "list_detectors": ".registry",
    "list_stagers": ".registry",
    "load_dataset": ".registry",
    "load_model": ".persistence",
    "make_detector": ".registry",
    "make_stager": ".registry",
    "read_hypnogram": ".io.hypnograms",
    "read_marks": ".io.marks",
    "read_recording": ".io.recordings",
    "read_results": ".io.results",
    "save_model": ".persistence",
}
__all__ = [
    "Assessment",
    "Detector",
    "Example",
    "Hypnogram",
    "InputError",
    "InputWarning",
    "LearningDetector",
    "PluginError",
    "Recording",
    "Signal",
    "detect",
    "list_datasets",
    "list_detectors",
    "list_stagers",
    "load_dataset",
    "load_model",
    "make_detector",
    "make_stager",
    "read_hypnogram",
    "read_marks",
    "read_recording",
    "read_results",
    "save_model",
]
__getattr__ = lazy_names(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
