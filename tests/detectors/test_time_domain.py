import numpy as np
import pytest

from spindleforge.core.recording import Recording
from spindleforge.detectors.time_domain import TimeDomain, turning_points, waves_of_period

TIME = np.arange(6000) / 200


def train(start, n_waves, frequency=12.5):
    phase = (TIME - start) * frequency
    return 15 * np.sin(2 * np.pi * phase) * ((phase >= 0) & (phase < n_waves))


def durations(x, **params):
    background = 10 * np.sin(2 * np.pi * 0.7 * TIME)
    return TimeDomain(**params).predict([Recording(x + background, 200)])[0].duration.to_numpy()


def test_small_reversals_are_merged_into_their_run():
    x = np.array([5.0, 0, 6, 4, 10, 7, 8, 1, 3, 0, 9, 2])
    assert list(turning_points(x, 5.0)) == [1, 4, 9, 10]
    assert list(turning_points(x, 1.0)) == list(range(1, 11))


@pytest.mark.parametrize(("samples", "marked"), [(12, False), (13, True), (19, True), (20, False)])
def test_the_period_limits_are_strict(samples, marked):
    x = 20 * np.cos(2 * np.pi * np.arange(400) / samples + 0.1)
    waves = waves_of_period(x, 200.0, None, 5.0, (0.06, 0.1))
    assert (len(waves) > 0) == marked
    np.testing.assert_allclose(np.diff(waves), samples / 200)


def test_trains_are_sorted_by_length():
    # From first peak to last trough, n waves of 0.08 s last (n - 0.5) x 0.08 s.
    x = train(2, 3) + train(6, 5) + train(10, 12) + train(15, 45) + train(25, 10, frequency=8)
    np.testing.assert_allclose(durations(x), [0.92], atol=0.045)
    np.testing.assert_allclose(durations(x, immature=True), [0.36, 0.92], atol=0.045)


def test_theta_joins_two_short_trains():
    x = train(10, 4) + train(10.45, 4)
    assert len(durations(x)) == 0
    np.testing.assert_allclose(durations(x, gap=0.2), [0.73], atol=0.045)


def test_mains_hum_hides_a_spindle_only_without_the_filter():
    x = train(10, 12) + 15 * np.sin(2 * np.pi * 50 * TIME)
    assert len(durations(x)) == 1
    assert len(durations(x, cutoff=None)) == 0
