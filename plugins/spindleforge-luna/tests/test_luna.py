import os
from concurrent.futures import ThreadPoolExecutor

import lunapi
import numpy as np
import pandas as pd
import pytest

import spindleforge as sf
from spindleforge.datasets.synthetic import simulate
from spindleforge.testing import parametrize_with_checks


@pytest.fixture(scope="module")
def recording():
    return simulate(600, 100, density=10)[0].cached()


def detect(recording, **params):
    return sf.make_detector("luna", **params).predict([recording])[0]


@parametrize_with_checks(["luna"])
def test_conformance(check):
    check()


def test_the_defaults_give_lunas_own_events(recording):
    night = lunapi.proj(verbose=False).empty_inst("night", 600, 1)
    night.insert_signal("EEG", recording.data[0], 100)
    night.silent_proc("SPINDLES sig=EEG per-spindle")
    expected = night.table("SPINDLES", "CH_F_SPINDLE")[["START", "DUR"]].to_numpy(float)
    np.testing.assert_allclose(detect(recording)[["onset", "duration"]], expected, atol=0.011)


@pytest.mark.parametrize(
    "params",
    [
        {"frequency": 11},
        {"cycles": 12},
        {"threshold": 3},
        {"border": 1.5},
        {"core": 0.6},
        {"duration": [0.9, 3]},
        {"duration": [0.5, 0.9]},
        {"gap": 2.5},
        {"quality": 2},
    ],
    ids=str,
)
def test_each_parameter_reaches_luna(recording, params):
    assert not detect(recording, **params).equals(detect(recording))


def test_no_spindles_is_an_empty_table_and_luna_keeps_quiet(recording, capfd):
    assert len(detect(recording))
    assert detect(recording, threshold=900).empty
    assert capfd.readouterr() == ("", "")


def test_threads_do_not_see_each_others_results():
    X, _ = sf.load_dataset("synthetic", n_recordings=4, duration=120)
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(detect, X))
    for recording, events in zip(X, together, strict=True):
        pd.testing.assert_frame_equal(events, detect(recording))


@pytest.mark.skipif(
    not os.environ.get("SPINDLEFORGE_DATA"), reason="needs DREAMS: set SPINDLEFORGE_DATA"
)
def test_it_scores_as_luna_does_on_dreams():
    X, y = sf.load_dataset("dreams")
    assert sf.make_detector("luna").score(X[:6], y[:6]) == pytest.approx(0.586, abs=0.03)
