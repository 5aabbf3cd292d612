import numpy as np
import pytest

from spindleforge import Recording
from spindleforge.detectors.a7 import A7, features, local_z
from spindleforge.dsp.filters import bandpass


def test_the_features_equal_their_definitions_window_by_window():
    x = np.random.default_rng(0).normal(0, 20, 45_000)
    sigma, broad = bandpass(x, 100, (11, 16)), bandpass(x, 100, (0.3, 30))
    computed = features(x, 100, (11, 16), 0.3)
    for step in (1, 57, 4095, 4096, 4498):
        s, b = (one[10 * step - 10 : 10 * step + 20].astype(float) for one in (sigma, broad))
        spectrum = np.abs(np.fft.rfft((b - b.mean()) * np.hanning(32)[1:-1], 200)) ** 2
        expected = [
            np.log10(np.mean(s**2)),
            np.log10(spectrum[22:33].sum() / spectrum[9:61].sum()),
            np.log10(1 + max(np.cov(s, b)[0, 1], 0)),
            np.corrcoef(s, b)[0, 1],
        ]
        assert computed[:, step] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("count", [20, 21, 500])
def test_z_scores_equal_a_plain_loop(count):
    rng = np.random.default_rng(0)
    values, usable = rng.normal(size=200), rng.random(200) < 0.7
    usable[80:120] = False
    pool = values[usable]
    low, high = np.percentile(pool, [10, 90])
    for index, z in enumerate(local_z(values, usable, count)):
        first = max(min(usable[:index].sum() - count // 2, len(pool) - count), 0)
        near = [value for value in pool[first : first + count] if low <= value <= high]
        assert z == pytest.approx((values[index] - np.mean(near)) / np.std(near, ddof=1))


def test_a_context_without_spread_scores_nothing():
    values = np.r_[np.ones(50), 9.0]
    assert not local_z(values, values == 1, 20).any()
    assert not local_z(values, values == 0, 20).any()


@pytest.fixture(scope="module")
def one_burst():
    times = np.arange(6000) / 100
    burst = 20 * np.sin(2 * np.pi * 13 * times) * (np.abs(times - 30) < 0.5)
    return [Recording(burst + np.random.default_rng(0).normal(0, 4, 6000), 100, unit="uV")]


def test_the_event_is_centred_on_the_burst(one_burst):
    ((onset, duration),) = A7().predict(one_burst)[0][["onset", "duration"]].to_numpy()
    assert onset + duration / 2 == pytest.approx(30, abs=0.051)
    assert duration == pytest.approx(1.2, abs=0.21)


@pytest.mark.parametrize("threshold", ["power", "relative_power", "covariance", "correlation"])
def test_each_of_the_four_can_veto(one_burst, threshold):
    assert A7(**{threshold: 100.0}).predict(one_burst)[0].empty


def test_only_power_and_covariance_set_the_borders(one_burst):
    def duration(**thresholds):
        return A7(**thresholds).predict(one_burst)[0]["duration"].item()

    assert duration(correlation=0.9) == duration()
    assert duration(power=2.2) < duration()
