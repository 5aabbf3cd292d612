"""The complex Morlet wavelet at one frequency."""

import numpy as np

from spindleforge.dsp.filters import convolve


def morlet_kernel(sfreq: float, frequency: float, cycles: float) -> np.ndarray:
    """A wavelet whose Gaussian has an SD of cycles / (2π frequency) seconds, cut at five SD.

    It has zero mean, and gives a sine wave at `frequency` its own amplitude.
    """
    sd = cycles / (2 * np.pi * frequency)
    half = int(np.ceil(5 * sd * sfreq))
    times = np.arange(-half, half + 1) / sfreq
    window = np.exp(-0.5 * (times / sd) ** 2)
    window /= window.sum()
    wave = np.exp(2j * np.pi * frequency * times)
    return 2 * window * (wave - window @ wave)


def squared_parts(
    x: np.ndarray, sfreq: float, frequency: float, cycles: float
) -> tuple[np.ndarray, np.ndarray]:
    """The squares of the real and of the imaginary part of each coefficient, in µV²."""
    kernel = morlet_kernel(sfreq, frequency, cycles)
    return np.square(convolve(x, kernel.real)), np.square(convolve(x, kernel.imag))
