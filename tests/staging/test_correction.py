import numpy as np
import pytest

from spindleforge import Detector, Hypnogram, InputError, Recording
from spindleforge.core.hypnogram import STAGES
from spindleforge.staging import SpindleCorrection, Stager

BEFORE = ["N1", "N2", "N3", "W", "R", "N2", "N1", "N2"]
# By epoch: mature; immature; mature; mature; immature; a mean of just 0.5 s; one centred in the
# last epoch, which leaves the one before without any.
EVENTS = [[5, 6], [35, 35.4], [65, 66], [95, 96], [125, 125.4], [155, 155.3], [160, 160.7]]
EVENTS += [[209.9, 210.3]]


class Given(Stager):
    def _stage(self, signal):
        return BEFORE


class Planted(Detector):
    def _detect(self, signal):
        return np.array(EVENTS)


@pytest.fixture
def recording():
    return Recording(np.random.default_rng(0).normal(0, 5, 24_000), 100)


@pytest.mark.parametrize(
    ("settings", "after"),
    [
        ({}, "N2 N2 N3 W R N2 N1 N2"),
        ({"overwrite": ["N1", "N2", "N3"]}, "N2 N1 N2 W R N1 N1 N1"),
        ({"overwrite": STAGES}, "N2 N1 N2 N2 N1 N1 N1 N1"),
        ({"overwrite": STAGES, "mature": 0.45}, "N2 N1 N2 N2 N1 N2 N1 N1"),
    ],
)
def test_the_papers_rule(recording, settings, after):
    correction = SpindleCorrection(Given(), Planted(), **settings).fit([recording])
    assert correction.predict([recording])[0].stage.tolist() == after.split()


def test_the_default_detector_sees_immature_spindles():
    t = np.arange(12_000) / 200
    bursts = ((t > 10) & (t < 10.45)) | ((t > 40) & (t < 41))
    x = 30 * np.sin(2 * np.pi * t) + 20 * bursts * np.sin(2 * np.pi * 13 * t)
    correction = SpindleCorrection(overwrite=["W"])
    corrected = correction.correct(Recording(x, 200), Hypnogram.from_epochs(["W", "W"]))
    assert corrected.stage.tolist() == ["N1", "N2"]


def test_a_scorers_bouts_are_checked_on_their_own_grid(recording):
    scored = recording.replace(hypnogram=Hypnogram([10, 70], [60, 60], ["N1", "W"]))
    table = SpindleCorrection(detector=Planted(), overwrite=["N1", "W"]).contradictions(scored, 20)
    assert table.round(6).to_numpy().tolist() == [
        [50, 20, "N1", "N2", 1, 1.0],
        [90, 20, "W", "N2", 1, 1.0],
        [110, 20, "W", "N1", 1, 0.4],
    ]


def test_bad_input_is_named(recording):
    with pytest.raises(InputError, match="no hypnogram to check"):
        SpindleCorrection().contradictions(recording)
    with pytest.raises(InputError, match="overwrite must be"):
        SpindleCorrection(overwrite=["S2"]).predict([recording])
