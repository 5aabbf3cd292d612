"""The papers' detectors on real EEG. A figure below its floor most likely means a bug."""

import pytest
from scipy.signal import resample_poly
from sklearn.model_selection import LeaveOneOut, cross_val_predict

from spindleforge.assessment import Assessment
from spindleforge.core.recording import Recording
from spindleforge.registry import make_detector


@pytest.fixture(scope="module")
def cached(dreams):
    X, y = dreams
    return [recording.cached() for recording in X], y


@pytest.mark.parametrize(("name", "floor"), [("swpe", 0.53), ("swpe_e", 0.54)])
def test_f1_under_zhuangs_protocol(cached, name, floor):
    assert Assessment.preset("zhuang")(make_detector(name), *cached) >= floor


@pytest.mark.parametrize(
    ("name", "floor"),
    [("gmm", 0.60), ("hmm_svm", 0.58), ("time_domain", 0.55), ("tsanas", 0.35), ("teager", 0.28)],
)
def test_held_out_f1_on_the_excerpts_that_both_experts_scored(cached, name, floor):
    X, y = (part[:6] for part in cached)
    predictions = cross_val_predict(make_detector(name), X, y, cv=LeaveOneOut())
    assert Assessment().score(X, y, predictions) >= floor


@pytest.mark.parametrize("name", ["swpe_e", "gmm", "hmm_svm", "time_domain", "tsanas", "teager"])
def test_events_hardly_move_with_the_files_rate(cached, name):
    X, y = cached
    detector = make_detector(name).fit(X[4:5], y[4:5])
    x = X[1].data[0, : 900 * 200]
    copies = [Recording(resample_poly(x, rate, 200), rate) for rate in (200, 100, 256, 500)]
    original, *others = detector.predict(copies)
    for copy, events in zip(copies[1:], others, strict=True):
        assert Assessment(min_iou=0.5).score([copy], [original], [events]) > 0.9
