import spindleforge as sf
from spindleforge.testing import parametrize_with_checks


@parametrize_with_checks(["template"])
def test_conformance(check):
    check()


def test_the_detector_finds_the_bursts_of_the_dataset():
    X, y = sf.load_dataset("bursts", n_recordings=2)
    assert sf.make_detector("template").score(X, y) > 0.9
