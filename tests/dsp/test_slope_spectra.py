import numpy as np
import pytest

from spindleforge.dsp.slope_spectra import coverage, peak_frequency, slope_spectra

FREQUENCIES = np.arange(1.0, 21.0)


def test_spectra_equal_a_plain_fourier_transform_across_blocks():
    x = np.random.default_rng(0).normal(size=15_000).astype(np.float32)
    power = slope_spectra(x, 50, FREQUENCIES, 0.4, 5)
    taper = np.sin(np.pi * (np.arange(20) + 0.5) / 20) ** 2
    assert power.shape == (20, 3000)
    for frame in (2, 2047, 2048, 2997):
        slope = np.diff(x[5 * frame - 10 : 5 * frame + 11])
        expected = 2 * np.abs(np.fft.rfft(slope * taper, 50)[1:21] / taper.sum()) ** 2
        np.testing.assert_allclose(power[:, frame], expected, rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize("frequency", [10.0, 12.3, 15.5])
def test_a_sinusoid_gives_its_frequency_and_its_slopes_mean_square(frequency):
    x = (500 + 20 * np.sin(2 * np.pi * frequency * np.arange(500) / 50)).astype(np.float32)
    levels = 10 * np.log10(slope_spectra(x, 50, FREQUENCIES, 0.4, 5)[:, 5:-5])
    np.testing.assert_allclose(peak_frequency(levels, FREQUENCIES), frequency, atol=0.03)
    np.testing.assert_allclose(levels.max(axis=0), 10 * np.log10(np.diff(x).var()), atol=0.3)


def test_coverage_counts_the_parts_of_bins():
    shares = coverage(np.array([10.0, 12, 14, 16]), 11.5, 15.0)
    np.testing.assert_allclose(shares, [0, 0.75, 1, 0])
