"""Span algebra against the same operations on sets of whole seconds."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from spindleforge.dsp import runs, spans

lists_of_spans = st.lists(
    st.tuples(st.integers(0, 40), st.integers(0, 8)).map(lambda s: (s[0], s[0] + s[1])), max_size=8
)


def seconds(pairs):
    return {second for start, end in pairs for second in range(int(start), int(end))}


@given(lists_of_spans, lists_of_spans)
def test_operations_match_those_on_sets(a, b):
    assert seconds(spans.merge(a)) == seconds(a)
    assert seconds(spans.intersect(a, b)) == seconds(a) & seconds(b)
    assert seconds(spans.subtract(a, b)) == seconds(a) - seconds(b)
    assert spans.total(a) == len(seconds(a))
    assert list(spans.overlap(a, b)) == [len(seconds([span]) & seconds(b)) for span in a]
    assert set(np.flatnonzero(spans.contains(a, np.arange(50)))) == seconds(a)


@given(lists_of_spans)
def test_runs_undo_a_mask(a):
    np.testing.assert_allclose(runs.runs(spans.to_mask(a, 350, 7), 7), spans.merge(a))


@given(lists_of_spans, st.sampled_from(["max", "min", "mean"]))
def test_reduction_matches_slices(a, how):
    x = np.random.default_rng(0).normal(size=100)
    expected = [getattr(np, how)(x[2 * start : max(2 * end, 2 * start + 1)]) for start, end in a]
    np.testing.assert_allclose(runs.reduce_spans(x, 2, a, how), expected)


def test_an_endless_cover_holds_everything():
    assert list(spans.overlap([[1, 3]], [[0, np.inf]])) == [2]


def test_joining_and_durations_include_their_limits():
    assert runs.join([[0, 0.1], [0.4, 1], [1.31, 2]], 0.3).tolist() == [[0, 1], [1.31, 2]]
    assert runs.lasting([[0.2, 0.7], [1, 1.49], [2, 5]], (0.5, 3)).tolist() == [[0.2, 0.7], [2, 5]]


def test_hysteresis_keeps_only_runs_that_reach_the_upper_threshold():
    x = np.array([0, 2, 2, 0, 2, 5, 2, 0.0])
    assert runs.hysteresis(x, 1, high=4, low=1).tolist() == [[4, 7]]
