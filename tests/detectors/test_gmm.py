import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from spindleforge.core.errors import InputError
from spindleforge.core.recording import Recording
from spindleforge.detectors.gmm import GMM, features_at, fit_mixture, power_and_index
from spindleforge.dsp.filters import bandpass

CENTRES = np.arange(10, 120, 12)


@pytest.fixture(scope="module")
def eeg():
    x = bandpass(np.random.default_rng(0).normal(0, 10, 12_000), 100, (2, 35))
    for centre in CENTRES:
        x[100 * centre - 50 :][:100] += 40 * np.hanning(100) * np.sin(0.85 * np.arange(100))
    return x


def test_a_window_is_set_against_its_two_neighbours():
    power, index = np.array([[1.0, 2, 3, 8, 5, 6], [0.1, 0.2, 0.9, 0.4, 0.2, 0.6]])
    features = features_at(np.array([2, 3]), power, index, width=2)
    np.testing.assert_allclose(features, [[3, 0.9, 0.5, 3], [8, 0.4, 1, 0.5]])


def test_features_equal_those_of_a_full_short_time_transform(eeg):
    spectra = np.abs(np.fft.rfft(sliding_window_view(eeg, 140))) ** 2
    power = spectra[:, 17:22].sum(axis=1)
    index = power / spectra[:, 1:57].sum(axis=1)
    ratios = [v[140:-140] / (v[:-280] + v[280:]) for v in (power, index)]
    expected = np.column_stack([2 * power[140:-140] / 140**2, index[140:-140], *ratios])
    rows = 210 + np.arange(len(expected))
    features = features_at(rows, *power_and_index(eeg, 100.0, (12.5, 15), 140), 140)
    np.testing.assert_allclose(features, expected, rtol=0.03)


def test_the_mixture_recovers_clusters_of_tiny_variance():
    rng = np.random.default_rng(0)
    features = np.vstack([rng.normal(1e-3, 1e-4, (3000, 4)), rng.normal(2e-3, 2e-4, (1000, 4))])
    mixture = fit_mixture(features)
    np.testing.assert_allclose(mixture.weights_, [0.75, 0.25], atol=0.005)
    np.testing.assert_allclose(np.sqrt(mixture.covariances_[:, 0, 0]), [1e-4, 2e-4], rtol=0.1)


def test_the_length_check_is_a_share_of_the_window(eeg):
    X = [Recording(eeg, 100)]
    unchecked = GMM(length_check=0).predict(X)[0]
    limit = unchecked.duration.median()
    checked = GMM(length_check=limit / 1.4).predict(X)[0]
    assert list(checked.onset) == list(unchecked.onset[unchecked.duration >= limit])


def test_events_are_centred_on_the_bursts_despite_a_flat_stretch(eeg):
    events = GMM().predict([Recording(np.r_[eeg, np.zeros(3000), eeg[:500]], 100)])[0]
    np.testing.assert_allclose(events.onset + events.duration / 2, CENTRES, atol=0.2)


def test_a_signal_too_broken_for_three_windows_is_refused_not_called_empty(eeg):
    gaps = np.arange(0, 120, 4.0)[:, None] + [0, 0.5]
    with pytest.raises(InputError, match="shorten GMM's window"):
        GMM().predict([Recording(eeg, 100).excluding(gaps)])
