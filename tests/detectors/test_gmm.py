import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from spindleforge.core.recording import Recording
from spindleforge.detectors.gmm import GMM, against_neighbours, fit_mixture, sigma_features
from spindleforge.dsp.filters import bandpass

CENTRES = np.arange(10, 120, 12)


@pytest.fixture(scope="module")
def eeg():
    x = bandpass(np.random.default_rng(0).normal(0, 10, 12_000), 100, (2, 35))
    for centre in CENTRES:
        x[100 * centre - 50 :][:100] += 40 * np.hanning(100) * np.sin(0.85 * np.arange(100))
    return x


def test_against_neighbours():
    values = np.array([1.0, 2, 3, 8, 5, 6, 7])
    np.testing.assert_allclose(against_neighbours(values, 2)[2:5], [3 / 6, 8 / 8, 5 / 10])


def test_features_equal_those_of_a_full_short_time_transform(eeg):
    spectra = np.abs(np.fft.rfft(sliding_window_view(eeg, 140))) ** 2
    power = spectra[:, 17:22].sum(axis=1)
    index = power / spectra[:, 1:57].sum(axis=1)
    ratios = [v[140:-140] / (v[:-280] + v[280:]) for v in (power, index)]
    expected = np.column_stack([2 * power[140:-140] / 140**2, index[140:-140], *ratios])
    features = sigma_features(eeg, 100.0, (12.5, 15), 1.4)[210:][: len(expected)]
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
