import numpy as np
import pytest
from scipy import signal

from spindleforge.dsp.frames import band_basis, frames


@pytest.mark.parametrize(
    ("step", "width", "expected"),
    [
        (3, None, [[0, 1, 2], [3, 4, 5]]),
        (2, 4, [[1, 0, 1, 2], [1, 2, 3, 4], [3, 4, 5, 6]]),
        (3, 1, [[1], [4]]),
        (8, 10, []),
    ],
)
def test_windows_are_centred_on_whole_steps(step, width, expected):
    assert frames(np.arange(7), step, width).tolist() == expected


@pytest.mark.parametrize("band", [(11, 16), (4.5, 30)])
def test_the_basis_gives_the_sum_of_a_padded_periodogram(band):
    rows = np.random.default_rng(0).normal(5, 1, (20, 30))
    taper = signal.windows.hann(32)[1:-1]
    spectra = np.abs(np.fft.rfft(signal.detrend(rows, type="constant") * taper, 200)) ** 2
    expected = spectra[:, int(2 * band[0]) : 2 * band[1] + 1].sum(axis=1)
    power = np.square(rows @ band_basis(30, 100, band, 0.5)).sum(axis=1)
    assert power == pytest.approx(expected, rel=1e-4)
