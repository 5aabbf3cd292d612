"""With their defaults, the standard detectors reach their known level on real EEG, at any rate."""

import pytest
from scipy.signal import resample_poly

from spindleforge import Assessment, Recording, make_detector

FLOORS = {
    "a7": 0.59,
    "moelle": 0.56,
    "rms": 0.55,
    "devuyst": 0.55,
    "fusion": 0.54,
    "morlet": 0.43,
    "martin": 0.42,
    "wamsley": 0.40,
    "nir": 0.40,
    "wendt": 0.25,
    "ferrarelli": 0.20,
}


@pytest.fixture(scope="module")
def scored(dreams):
    X, y = dreams
    return [recording.cached() for recording in X[:6]], y[:6]


@pytest.mark.parametrize(("name", "floor"), FLOORS.items())
def test_the_floor(scored, name, floor):
    assert make_detector(name).score(*scored) >= floor


@pytest.fixture(scope="module", params=[128, 256, 500])
def at_two_rates(scored, request):
    original = scored[0][4]
    x = resample_poly(original.data[0], request.param, 200, window=("kaiser", 10.0))
    other = Recording(x, request.param, original.channels, hypnogram=original.hypnogram)
    return original, other.cached()


@pytest.mark.parametrize("name", FLOORS)
def test_events_do_not_move_with_the_files_rate(at_two_rates, name):
    original, other = at_two_rates
    before, after = make_detector(name).predict([original, other])
    assert len(before) > 30
    assert Assessment(min_iou=0.8).score([other], [before.assign(scorer="200 Hz")], [after]) > 0.97
