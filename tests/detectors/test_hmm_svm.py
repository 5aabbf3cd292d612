from itertools import product

import numpy as np
import pytest

from spindleforge.core.errors import InputError
from spindleforge.core.events import event_table, spans_of
from spindleforge.core.recording import Recording
from spindleforge.detectors.hmm_svm import HMMSVM, spindle_posterior, switching_rates

ONSETS = np.arange(5, 120, 8)
MARKS = np.column_stack([ONSETS, ONSETS + 1.0])


def simulated(seed, gain=1.0, **fields):
    x = np.random.default_rng(seed).normal(0, 10, 12_000)
    for onset in ONSETS:
        x[100 * onset :][:100] += 25 * np.sin(0.82 * np.arange(100))
    return Recording(gain * x, 100, **fields)


def test_the_posterior_equals_a_sum_over_all_paths():
    ratios, enter, leave = np.array([0.2, 5.0, 0.7, 30.0, 0.01, 1.5]), 0.1, 0.3
    transitions = np.array([[1 - enter, enter], [leave, 1 - leave]])
    paths = np.array(list(product([0, 1], repeat=len(ratios))))
    weights = np.array([leave, enter])[paths[:, 0]] * (ratios**paths).prod(axis=1)
    weights *= transitions[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    expected = weights @ paths / weights.sum()
    np.testing.assert_allclose(spindle_posterior(ratios, enter, leave), expected)


def test_switching_rates_skip_unknown_frames():
    states = np.array([0, 0, 0, 1, 1, 0, 0, 1, 0], bool)
    known = np.arange(9) != 7
    np.testing.assert_allclose(switching_rates(states, known), [(1 + 1) / (4 + 2), (1 + 1) / 4])


@pytest.mark.parametrize("hmm_weight", [0.0, 0.5, 1.0])
def test_each_classifier_finds_spindles_at_another_gain(hmm_weight):
    detector = HMMSVM(hmm_weight=hmm_weight).fit([simulated(0)], [event_table(MARKS)])
    events = detector.predict([simulated(1, gain=3)])[0]
    np.testing.assert_allclose(spans_of(events), MARKS, atol=0.25)


def test_unscored_spindles_are_not_learned_as_background():
    X = [simulated(0, scored={"a": np.array([[0.0, 42.0]])})]
    detector = HMMSVM(hmm_weight=0).fit(X, [event_table(MARKS[:5], scorer="a")])
    assert len(detector.predict([simulated(1)])[0]) == len(MARKS)


def test_too_few_marks_are_refused():
    with pytest.raises(InputError, match="at least 2 s"):
        HMMSVM().fit([simulated(0)], [event_table(MARKS[:1])])
