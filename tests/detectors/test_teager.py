import numpy as np
import pytest
import pywt
from scipy.signal import detrend

from spindleforge.core.errors import InputError
from spindleforge.core.events import event_table, spans_of
from spindleforge.core.recording import Recording
from spindleforge.detectors.teager import (
    Teager,
    first_with_neighbours,
    mean_autocorrelation,
    most_discriminant,
    packet_energies,
    teager_energy,
)

EPOCHS = np.arange(5, 100, 7)
MARKS = np.column_stack([EPOCHS, EPOCHS + 1]) * 1.28


def simulated(seed, frequency=13.3):
    time = np.arange(12_800) / 100
    x = np.random.default_rng(seed).normal(0, 3, len(time)) + 15 * np.sin(2 * np.pi * 2.3 * time)
    for epoch in EPOCHS:
        x[128 * epoch :][:128] += 40 * np.hanning(128) * np.sin(2 * np.pi * frequency * time[:128])
    return Recording(x, 100)


def test_teager_energy_of_a_sine_is_constant():
    np.testing.assert_allclose(teager_energy(3 * np.cos(0.8 * np.arange(50))), 9 * np.sin(0.8) ** 2)


def test_mean_autocorrelation_equals_the_mean_over_lags():
    x = np.random.default_rng(0).normal(1, 1, 126)
    lags = np.correlate(x, x, "full")[125:]
    assert mean_autocorrelation(x) == pytest.approx((lags / lags[0]).mean())


def test_packet_energies_equal_those_of_a_tree_per_epoch():
    x = np.random.default_rng(0).normal(size=3 * 128 + 50)
    energies = packet_energies(x, 100.0, "db4")
    tree = pywt.WaveletPacket(detrend(x[256:384]), "db4", "periodization", 5)
    assert energies.shape == (3, 32)
    np.testing.assert_allclose(energies[2], [n.data @ n.data for n in tree.get_level(5, "freq")])


@pytest.mark.parametrize("leaf", [2, 8, 13, 27])
def test_leaves_are_in_order_of_frequency(leaf):
    x = np.sin(2 * np.pi * (leaf + 0.5) * 1.5625 * np.arange(1280) / 100)
    assert packet_energies(x, 100.0, "db4").sum(axis=0).argmax() == leaf


def test_the_search_finds_where_the_classes_differ():
    energies = np.array([[1.0, 1, 4, 5, 5, 4], [5, 5, 4, 1, 1, 4]])
    assert most_discriminant(energies, np.array([True, False])) == (slice(3, 5), slice(0, 2))


def test_first_spindles_and_their_usable_neighbours():
    spindle = np.isin(np.arange(10), [0, 3, 4, 8])
    other = ~spindle & (np.arange(10) != 5)
    first, neighbours = first_with_neighbours(spindle, other, 3)
    assert (list(first), list(neighbours)) == ([0, 3, 4], [1, 2])


@pytest.mark.parametrize("frequency", [10.2, 14.8])
def test_learns_the_band_and_finds_another_recordings_spindles(frequency):
    detector = Teager(percentile=100).fit([simulated(0, frequency)], [event_table(MARKS)])
    low, high = detector.spindle_band_
    assert low < frequency < high < low + 8  # db4 leaks into the neighbouring leaves
    assert detector.background_band_[0] < 2.3 < detector.background_band_[1]
    np.testing.assert_allclose(spans_of(detector.predict([simulated(1, frequency)])[0]), MARKS)


def test_given_bands_are_kept_and_later_marks_leave_the_thresholds_alone():
    detector = Teager(spindle_band=(11, 16), background_band=(1, 4))
    first = detector.fit([simulated(0)], [event_table(MARKS[:10])]).thresholds_
    assert (detector.spindle_band_, detector.background_band_) == ((11, 16), (1, 4))
    assert (detector.fit([simulated(0)], [event_table(MARKS)]).thresholds_ == first).all()
    assert (detector.fit([simulated(0)], [event_table(MARKS[1:])]).thresholds_ != first).any()


def test_an_unknown_wavelet_is_named():
    with pytest.raises(InputError, match="'db99'"):
        Teager(wavelet="db99").fit([simulated(0)], [event_table(MARKS)])
