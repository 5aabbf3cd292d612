"""Short-time spectra of a signal's slope, and the peaks in them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_BLOCK = 2048
"""Frames transformed at once: few enough to stay in the processor's cache."""


def slope_spectra(
    x: np.ndarray, sfreq: float, frequencies: np.ndarray, window: float, hop: int
) -> np.ndarray:
    """The power of the first difference of `x` in Hann windows of `window` seconds.

    Differencing removes any offset and flattens the EEG's 1/f spectrum, so that slow waves do
    not leak through so short a window.

    Returns
    -------
    ndarray of shape (frequencies, frames)
        Frame i is centred on sample i × hop. A sinusoid gives its slope's mean square.
    """
    half = round(window * sfreq / 2)
    lags = (np.arange(-half, half) + 0.5) / sfreq
    taper = np.cos(np.pi * lags / window) ** 2
    waves = np.exp(2j * np.pi * np.outer(frequencies, lags)) * taper * np.sqrt(2) / taper.sum()
    kernels = np.concatenate([waves.real, waves.imag]).astype(np.float32)
    slope = np.pad(np.diff(x), (half, half), mode="symmetric")
    frames = sliding_window_view(slope, 2 * half)[::hop]
    power = np.empty((len(frequencies), len(frames)), np.float32)
    for first in range(0, len(frames), _BLOCK):
        block = slice(first, first + _BLOCK)
        real, imaginary = np.split(np.square(kernels @ np.ascontiguousarray(frames[block]).T), 2)
        np.add(real, imaginary, out=power[:, block])
    return power


def coverage(frequencies: np.ndarray, low: float, high: float) -> np.ndarray:
    """The share of each evenly spaced bin that lies between `low` and `high`."""
    step = frequencies[1] - frequencies[0]
    inside = np.minimum(frequencies + step / 2, high) - np.maximum(frequencies - step / 2, low)
    return np.clip(inside / step, 0, 1).astype(np.float32)


def peak_frequency(levels: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Where each column of `levels` (dB) peaks, by a parabola through its three highest bins."""
    top = levels[1:-1].argmax(axis=0) + 1
    left, middle, right = (levels[top + shift, np.arange(len(top))] for shift in (-1, 0, 1))
    offset = 0.5 * (right - left) / np.maximum(2 * middle - left - right, 1e-6)
    return frequencies[top] + np.clip(offset, -1, 1) * (frequencies[1] - frequencies[0])
