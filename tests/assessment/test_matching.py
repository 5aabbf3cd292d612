import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from spindleforge.assessment import matching

# Whole tenths of a second, so that the oracles below can use exact arithmetic.
tenths = st.lists(st.tuples(st.integers(0, 60), st.integers(1, 20)), max_size=9).map(
    lambda rows: np.array([(start, start + length) for start, length in rows]).reshape(-1, 2)
)


def every_pair(marks, found, rule):
    return [(i, j) for i, a in enumerate(marks) for j, b in enumerate(found) if rule(a, b)]


def a_fifth_shared(a, b):
    a, b = set(range(*a)), set(range(*b))
    return 5 * len(a & b) >= len(a | b)


@given(tenths, tenths)
def test_pairs_are_those_of_an_exhaustive_search(marks, found):
    a, b = marks / 10, found / 10
    for pairs, rule in [
        (matching.overlapping(a, b), lambda a, b: a[0] < b[1] and b[0] < a[1]),
        (matching.by_iou(a, b, 0.2), a_fifth_shared),
        (matching.by_centre(a, b, 0.5), lambda a, b: abs(sum(a) - sum(b)) < 10),
    ]:
        assert sorted(zip(*pairs, strict=True)) == every_pair(marks, found, rule)


@given(tenths, tenths)
def test_one_to_one_is_as_large_as_the_hungarian_assignment(marks, found):
    allowed = np.zeros((len(marks), len(found)))
    for pair in every_pair(marks, found, a_fifth_shared):
        allowed[pair] = 1
    mark, event = matching.one_to_one(matching.by_iou(marks / 10, found / 10, 0.2))
    assert allowed[mark, event].all()
    assert len(set(mark)) == len(set(event)) == len(mark)
    assert len(mark) == allowed[linear_sum_assignment(allowed, maximize=True)].sum()


def test_the_best_pair_is_given_up_when_that_makes_two_hits():
    marks, found = np.array([[1, 3], [3, 4.0]]), np.array([[1.5, 3.6], [0.5, 1.6]])
    mark, event = matching.one_to_one(matching.by_iou(marks, found, 0.2))
    assert list(zip(mark, event, strict=True)) == [(0, 1), (1, 0)]


def test_a_mark_with_a_free_choice_takes_the_closest_detection():
    marks, found = np.array([[0, 3.0]]), np.array([[0, 0.7], [0.8, 2.3], [2.3, 3]])
    assert matching.one_to_one(matching.by_iou(marks, found, 0.2))[1].tolist() == [1]


def test_a_chain_too_long_for_any_quadratic_method():
    start = np.arange(200_000.0)
    marks = np.column_stack([start, start + 1])
    found = np.vstack([marks + 0.5, [[0, len(start)]]])
    assert len(matching.one_to_one(matching.by_iou(marks, found, 0.2))[0]) == len(marks)
