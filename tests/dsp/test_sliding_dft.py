import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from spindleforge.dsp.sliding_dft import bins_touching, sliding_power


@pytest.mark.parametrize("width", [40, 141])
def test_equals_a_fourier_transform_of_every_window(width):
    x = np.random.default_rng(0).normal(300, 20, 3000).astype(np.float32)
    spectra = np.fft.rfft(sliding_window_view(x.astype(float), width))
    expected = 2 * (np.abs(spectra[:, 5:9]) ** 2).sum(axis=1) / width**2
    power = sliding_power(x, width, range(5, 9))
    np.testing.assert_allclose(power[width // 2 :][: len(expected)], expected, rtol=1e-5)
    assert power.shape == x.shape


def test_a_sine_on_a_bin_has_half_its_squared_amplitude_after_hours():
    x = 6 * np.sin(2 * np.pi * 13 * np.arange(1_000_000) / 100)
    assert sliding_power(x, 100, range(13, 14))[-100] == pytest.approx(18, rel=1e-5)


@pytest.mark.parametrize(
    ("band", "seconds", "bins"),
    [
        ((12.5, 15.0), 1.4, range(17, 22)),
        ((12.6, 15.0), 1.4, range(18, 22)),
        ((13.1, 13.2), 1.0, range(13, 14)),
        ((0.1, 1.5), 1.0, range(1, 3)),
    ],
)
def test_bins_touching(band, seconds, bins):
    assert bins_touching(band, seconds) == bins
