"""The shape of each event, from a compiled kernel that reads only the events' samples."""

import numpy as np

from spindleforge.dsp.filters import analytic_kernel, convolve
from spindleforge.dsp.jit import jit
from spindleforge.dsp.spans import to_samples

SFREQ = 100.0
SIGMA = (9.0, 17.0)  # half gain; flat from 10 to 16 Hz
_TRANSITION = 2.0
_PROBES = np.linspace(*SIGMA, 64)
_COSINES = np.cos(2 * np.pi * _PROBES / SFREQ).astype(np.float32)
_SINES = np.sin(2 * np.pi * _PROBES / SFREQ).astype(np.float32)
_MIN_SAMPLES = 3  # a slope of frequency needs two steps of phase

SHAPE_COLUMNS = (
    "sigma_amplitude",
    "broadband_amplitude",
    "rms",
    "frequency",
    "chirp",
    "oscillations",
    "symmetry",
    "relative_power",
)


def sigma_band(samples: np.ndarray) -> np.ndarray:
    """Return the band in which events are measured, of a signal sampled at `SFREQ`."""
    return convolve(samples, _kernel().real)


def measure_shapes(samples: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Return a row of `SHAPE_COLUMNS` for each span (s) of a signal (µV) sampled at `SFREQ`.

    An event with fewer than three samples, or with no sigma activity at all, gets NaN.
    """
    bounds = to_samples(spans, samples.size, SFREQ)
    # The kernel's real part is even and its imaginary part odd, so its later half is enough.
    kernel = _kernel()
    later = kernel[kernel.size // 2 :]
    return _shapes(samples, bounds, later.real.astype(np.float32), later.imag.astype(np.float32))


def _kernel() -> np.ndarray:
    kernel = analytic_kernel(SFREQ, SIGMA, _TRANSITION)
    return kernel - kernel.real.mean()  # DC-coupled amplifiers have offsets of many millivolts


@jit
def _shapes(
    samples: np.ndarray, bounds: np.ndarray, even: np.ndarray, odd: np.ndarray
) -> np.ndarray:
    shapes = np.full((len(bounds), len(SHAPE_COLUMNS)), np.nan)
    for event in range(len(bounds)):
        start, stop = bounds[event, 0], bounds[event, 1]
        if stop - start < _MIN_SAMPLES:
            continue
        real, imaginary = _filter(samples, start, stop, even, odd)
        peak, peak_power, mean_power = _peak(real, imaginary)
        swing, variance = _spread(samples[start:stop])
        if not (peak_power > 0 and variance > 0):
            continue
        shape = shapes[event]  # in the order of SHAPE_COLUMNS
        shape[0] = 2 * np.sqrt(peak_power)
        shape[1] = swing
        shape[2] = np.sqrt(mean_power / 2)
        shape[3] = _spectral_peak(real, imaginary)
        shape[4] = _chirp(real, imaginary)
        shape[5] = _crests(real, imaginary)
        shape[6] = peak / real.size
        shape[7] = min(mean_power / 2 / variance, 1.0)
    return shapes


@jit
def _filter(
    samples: np.ndarray, start: int, stop: int, even: np.ndarray, odd: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Convolve one stretch with the kernel, holding the signal's first and last value."""
    n, reach = stop - start, even.size - 1
    padded = np.empty(n + 2 * reach, np.float32)
    for i in range(padded.size):
        padded[i] = samples[min(max(start - reach + i, 0), samples.size - 1)]
    real, imaginary = np.empty(n, np.float32), np.zeros(n, np.float32)
    for i in range(n):
        real[i] = even[0] * padded[reach + i]
    # Time is the inner loop, so that it runs in vector registers.
    for lag in range(1, reach + 1):
        before, after = padded[reach - lag :], padded[reach + lag :]
        even_tap, odd_tap = even[lag], odd[lag]
        for i in range(n):
            real[i] += even_tap * (before[i] + after[i])
            imaginary[i] += odd_tap * (before[i] - after[i])
    return real, imaginary


@jit
def _peak(real: np.ndarray, imaginary: np.ndarray) -> tuple[int, float, float]:
    """Return the position and value of the squared envelope's maximum, and its mean."""
    peak, highest, total = 0, 0.0, 0.0
    for i in range(real.size):
        power = real[i] ** 2 + imaginary[i] ** 2
        total += power
        if power > highest:
            peak, highest = i, power
    return peak, highest, total / real.size


@jit
def _spread(samples: np.ndarray) -> tuple[float, float]:
    """Return the range and the variance."""
    lowest = highest = first = samples[0]
    total = squares = 0.0
    for value in samples:
        lowest, highest = min(lowest, value), max(highest, value)
        total += value - first
        squares += (value - first) ** 2
    return highest - lowest, squares / samples.size - (total / samples.size) ** 2


@jit
def _spectral_peak(real: np.ndarray, imaginary: np.ndarray) -> float:
    """Return the frequency, in Hz, at which the event's spectrum is highest.

    A mean frequency would not do: the background, stronger at the band's low end, drags it down.
    """
    along, across = np.zeros(_PROBES.size, np.float32), np.zeros(_PROBES.size, np.float32)
    for i in range(real.size):
        x, y = real[i], imaginary[i]
        for k in range(_PROBES.size):  # the Fourier sum at every probe, by Horner's rule
            a, b = along[k], across[k]
            along[k] = a * _COSINES[k] - b * _SINES[k] + x
            across[k] = a * _SINES[k] + b * _COSINES[k] + y
    spectrum = np.sqrt(along**2 + across**2)
    top = spectrum.argmax()
    if top == 0 or top == _PROBES.size - 1:
        return _PROBES[top]
    below, above = spectrum[top] - spectrum[top - 1], spectrum[top] - spectrum[top + 1]
    # The vertex of the parabola through the three highest probes.
    return _PROBES[top] + (_PROBES[1] - _PROBES[0]) * (below - above) / (below + above) / 2


@jit
def _chirp(real: np.ndarray, imaginary: np.ndarray) -> float:
    """Return the slope, in Hz/s, of the instantaneous frequency.

    Samples are weighted by their power, since phase means little where the envelope is low.
    """
    weights = times = squares = steps = products = 0.0
    for i in range(real.size - 1):
        along = real[i + 1] * real[i] + imaginary[i + 1] * imaginary[i]
        across = imaginary[i + 1] * real[i] - real[i + 1] * imaginary[i]
        weight, step = float(np.sqrt(along**2 + across**2)), float(np.arctan2(across, along))
        weights += weight
        times += weight * i
        squares += weight * i * i
        steps += weight * step
        products += weight * i * step
    spread = weights * squares - times**2
    if spread <= 0:
        return np.nan
    return SFREQ**2 / (2 * np.pi) * (weights * products - times * steps) / spread


@jit
def _crests(real: np.ndarray, imaginary: np.ndarray) -> int:
    """Count the positive peaks: there the phase passes through zero."""
    count = 0
    for i in range(real.size - 1):
        count += (imaginary[i] < 0) & (imaginary[i + 1] >= 0) & (real[i] + real[i + 1] > 0)
    return count
