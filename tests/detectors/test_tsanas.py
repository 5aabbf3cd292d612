import numpy as np
import pytest

from spindleforge.detectors.tsanas import (
    add_neighbours,
    join_strong,
    rank_probability,
    smoothed_probability,
)


@pytest.mark.parametrize(("frequency", "expected"), [(13.0, 1), (8.0, 0), (22.0, 0)])
def test_probability_of_a_sine(frequency, expected):
    x = np.sin(2 * np.pi * frequency * np.arange(600) / 100 + 0.3)
    assert np.median(rank_probability(x, 100.0, (11, 16))) == pytest.approx(expected, abs=1e-6)


def test_a_band_of_one_scale_scores_one_over_its_rank():
    x = np.random.default_rng(0).normal(size=20_000)
    p = rank_probability(x, 100.0, (13.05, 13.15)) * (1 / np.arange(1, 11)).sum()
    assert set(np.round(1 / p[p > 0], 3)) == set(range(1, 11))


def test_neighbours_add_their_weighted_exponential():
    p = np.zeros(61)
    p[30] = 0.5
    added = add_neighbours(p, 100.0)
    # The weights 1, 8/9, ..., 0 on both sides add up to 10.
    expected = np.expm1(0.5) * np.arange(9, -1, -1) / 90
    np.testing.assert_allclose(added[31:41], expected, atol=1e-7)
    np.testing.assert_allclose(added, added[::-1], atol=1e-7)
    assert added[30] == 0.5
    assert add_neighbours(np.full(61, 0.6), 100.0).max() == 1


def test_variants():
    x = np.random.default_rng(1).normal(size=2000)
    p = rank_probability(x, 100.0, (11, 16))
    first, second = (smoothed_probability(x, 100.0, (11, 16), v) for v in ("mean", "weighted"))
    expected = np.maximum(p, np.convolve(p, np.ones(11) / 11, "same"))
    np.testing.assert_allclose(first[5:-5], expected[5:-5], atol=1e-6)
    assert (second >= first - 1e-6).all()
    assert second.mean() > 1.3 * first.mean()


@pytest.mark.parametrize(
    ("pieces", "strength", "joined"),
    [
        ([[0, 0.35], [0.6, 0.75]], [0.65, 0.65], True),
        ([[0, 0.25], [0.5, 0.65]], [0.75, 0.75], True),
        ([[0, 0.25], [0.5, 0.65]], [0.65, 0.75], False),
        ([[0, 0.35], [0.6, 0.75]], [0.9, 0.55], False),
        ([[0, 0.35], [0.7, 0.85]], [0.9, 0.9], False),
        ([[0, 0.35], [0.6, 0.65]], [0.9, 0.9], False),
        ([[0, 0.8], [1.0, 1.8]], [0.9, 0.9], False),
    ],
)
def test_only_strong_near_pieces_are_joined(pieces, strength, joined):
    expected = [[0, pieces[1][1]]] if joined else pieces
    assert join_strong(np.array(pieces), np.array(strength), 0.3).tolist() == expected
