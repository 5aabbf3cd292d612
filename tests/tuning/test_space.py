from pathlib import Path

import pytest
import yaml
from sklearn.cluster import KMeans

from spindleforge import InputError, make_detector
from spindleforge.core.params import check_params
from spindleforge.detectors.rms import RMS
from spindleforge.registry import registered
from spindleforge.tuning.space import candidates_of, configured

BUILT_IN = [
    name
    for name, [entry, *_] in registered("detector").items()
    if entry.dist.name == "spindleforge"
]


def values(axis, **options):
    return [one["percentile"] for one in candidates_of({"percentile": axis}, RMS(), **options)]


def test_ranges():
    assert values({"low": 1.0, "high": 2}) == [1, 1.25, 1.5, 1.75, 2]
    assert values({"low": 0.1, "high": 10, "steps": 3, "log": True}) == [0.1, 1, 10]
    assert values({"low": 1, "high": 3}) == [1, 2, 3]


def test_random_candidates_are_distinct_and_follow_the_seed():
    axis = {"low": 80.0, "high": 99.0}
    drawn = values(axis, n_random=40)
    assert len(set(drawn)) == 40
    assert 80 <= min(drawn) < 83 < 96 < max(drawn) <= 99
    assert drawn == values(axis, n_random=40) != values(axis, n_random=40, seed=1)
    assert values([90, 95], n_random=40) == [90, 95]


def test_a_swapped_part_is_not_shared_between_candidates():
    space = {"detector": [KMeans()], "detector__n_clusters": [2, 3]}
    detector = make_detector("swpe_e")
    built = [configured(detector, one) for one in candidates_of(space, detector)]
    assert [one.detector.n_clusters for one in built] == [2, 3]


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ({}, "must map parameters"),
        ({"percentil": [90]}, "did you mean 'percentile'"),
        ({"percentile": 90}, "must be a list"),
        ({"percentile": []}, "must be a list"),
        ({"percentile": {"low": 9, "high": 1}}, "low < high"),
        ({"percentile": {"low": 0, "high": 1, "log": True}}, "low > 0"),
        ({"percentile": {"low": 0, "high": 1, "step": 3}}, "may have steps"),
        ({"percentile": range(1000), "band": range(1000)}, "over 100,000"),
    ],
)
def test_refusals(space, message):
    with pytest.raises(InputError, match=message):
        candidates_of(space, RMS())


@pytest.mark.parametrize("name", BUILT_IN)
def test_each_built_in_detector_has_a_valid_space(name):
    file = Path(__file__).parents[2] / "conf" / "search" / f"{name}.yaml"
    detector = make_detector(name)
    candidates = candidates_of(yaml.safe_load(file.read_text())["space"], detector)
    assert len(candidates) > 1
    for candidate in candidates[0], candidates[-1]:
        check_params(configured(detector, candidate))
