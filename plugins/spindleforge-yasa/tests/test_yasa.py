import os

import numpy as np
import pytest
import yasa

import spindleforge as sf
from spindleforge.datasets.synthetic import simulate
from spindleforge.testing import parametrize_with_checks

needs_dreams = pytest.mark.skipif(
    not os.environ.get("SPINDLEFORGE_DATA"), reason="needs DREAMS: set SPINDLEFORGE_DATA"
)


@parametrize_with_checks(["yasa"])
def test_conformance(check):
    check()


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({}, {}),
        ({"band": [11, 16]}, {"freq_sp": (11, 16)}),
        ({"broadband": [4, 25]}, {"freq_broad": (4, 25)}),
        ({"duration": [0.8, 3]}, {"duration": (0.8, 3)}),
        ({"gap": 1.5, "rms": None}, {"min_distance": 1500, "thresh": {"rms": None}}),
        ({"relative_power": 0.1}, {"thresh": {"rel_pow": 0.1}}),
        ({"correlation": 0.8}, {"thresh": {"corr": 0.8}}),
    ],
)
def test_the_events_are_yasas_own(ours, theirs):
    recording, _ = simulate(600, 100, stages="N2", amplitude=45, density=8)
    expected = yasa.spindles_detect(recording.data, 100, **theirs).summary()
    events = sf.make_detector("yasa", **ours).predict([recording])[0]
    np.testing.assert_allclose(events[["onset", "duration"]], expected[["Start", "Duration"]])


def test_a_channel_that_yasa_would_skip_is_refused():
    huge = sf.Recording(1000 * simulate(60)[0].data, 200, unit="uV")
    with pytest.raises(sf.InputError, match="check the unit"):
        sf.make_detector("yasa").predict([huge])


@pytest.mark.parametrize(
    "params", [{"relative_power": None, "correlation": None, "rms": None}, {"broadband": (1, 60)}]
)
def test_impossible_settings_are_refused(params):
    with pytest.raises(sf.InputError, match="YASA"):
        sf.make_detector("yasa", **params).predict([simulate(60)[0]])


def test_the_stager_leaves_a_gap_unscored():
    recording = simulate(615)[0].excluding([(60, 90)])
    hypnogram = sf.make_stager("yasa").predict([recording])[0]
    assert hypnogram.automatic
    assert np.flatnonzero(hypnogram.epochs() == "?").tolist() == [2, 20]


@needs_dreams
def test_the_detector_scores_as_yasa_does_on_dreams():
    X, y = sf.load_dataset("dreams")
    assert sf.make_detector("yasa").score(X[:6], y[:6]) == pytest.approx(0.372, abs=0.03)


@needs_dreams
def test_the_stager_scores_as_yasa_does_on_dreams():
    X, _ = sf.load_dataset("dreams")
    assert sf.make_stager("yasa").score(X) == pytest.approx(0.49, abs=0.03)
