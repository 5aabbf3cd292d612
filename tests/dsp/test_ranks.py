import numpy as np
import pytest
import pywt

from spindleforge.dsp.ranks import half_kernels, mexican_hat, rank_score, real_morlet

FREQUENCIES = np.linspace(8, 25, 86)
SIGMA = (FREQUENCIES > 10.9) & (FREQUENCIES < 15.9)


def score_of(coefficients, wanted, weights):
    strongest = np.argsort(-np.abs(coefficients), axis=0)[: len(weights)]
    return weights @ wanted[strongest]


def plain_transform(x, wavelet, scales):
    lags = np.arange(-150, 151)
    padded = np.pad(x, 150, mode="symmetric")
    return np.array([np.convolve(padded, wavelet(lags / s) / s**0.5, "valid") for s in scales])


@pytest.mark.parametrize("n", [40, 255, 256, 257, 5000])
@pytest.mark.parametrize(
    ("wavelet", "scales", "weights"),
    [
        (mexican_hat, 25 / FREQUENCIES, np.ones(9)),
        (real_morlet, np.arange(20, 151) / 10, 1 / np.arange(1, 11)),
        (real_morlet, np.array([3.0, 9.0, 4.0]), np.array([4.0, 2.0, 1.0])),
    ],
)
def test_blocked_kernel_equals_plain_convolution_and_sorting(n, wavelet, scales, weights):
    rng = np.random.default_rng(n)
    x, wanted = rng.normal(size=n), rng.random(len(scales)) < 0.4
    expected = score_of(plain_transform(x, wavelet, scales), wanted, weights)
    score = rank_score(x, half_kernels(wavelet, scales), wanted, weights)
    # Single precision may swap two nearly equal coefficients.
    assert np.isclose(score, expected, atol=1e-5).mean() > 0.995
    assert score.shape == x.shape


def test_agrees_loosely_with_pywavelets():
    x = np.random.default_rng(0).normal(size=20_000)
    scales = 0.25 * 800 / FREQUENCIES  # PyWavelets is coarse at the scales of a low rate
    expected = score_of(pywt.cwt(x, scales, "mexh")[0], SIGMA, np.ones(9))
    score = rank_score(x, half_kernels(mexican_hat, scales), SIGMA, np.ones(9))
    assert np.corrcoef(score, expected)[0, 1] > 0.8


@pytest.mark.parametrize(("frequency", "votes"), [(13.3, 9), (9.0, 0), (20.0, 0)])
def test_a_sine_gives_its_votes_to_its_own_scales(frequency, votes):
    x = np.sin(2 * np.pi * frequency * np.arange(500) / 100 + 0.3)
    score = rank_score(x, half_kernels(mexican_hat, 25 / FREQUENCIES), SIGMA, np.ones(9))
    assert np.median(score) == votes


def test_silence_scores_nothing():
    kernels = half_kernels(mexican_hat, 25 / FREQUENCIES)
    assert not rank_score(np.zeros(300), kernels, SIGMA, np.ones(9)).any()
