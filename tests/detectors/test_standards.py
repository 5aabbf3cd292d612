"""The steps of the threshold detectors, on cases that can be worked out by hand."""

import numpy as np
import pytest
import pywt
from scipy import ndimage, optimize, signal, stats

from spindleforge import Hypnogram, Recording, make_detector
from spindleforge.core.events import spans_of
from spindleforge.detectors import devuyst, ferrarelli, martin, moelle, morlet, nir, rms
from spindleforge.detectors import wamsley as wam
from spindleforge.detectors import wendt as wen
from spindleforge.dsp.filters import bandpass

TIMES = np.arange(12_000) / 100
MIDDLE = slice(500, -500)
NOISE = np.random.default_rng(0).standard_normal(len(TIMES))


def sine(amplitude, frequency=13.5):
    return amplitude * np.sin(2 * np.pi * frequency * TIMES)


def burst(start, end, amplitude=20, frequency=13.5):
    return sine(amplitude, frequency) * ((start <= TIMES) & (end > TIMES))


def found(name, x, hypnogram=None, **params):
    recording = Recording(x + 0.1 * NOISE, 100, unit="uV", hypnogram=hypnogram)
    return spans_of(make_detector(name, **params).predict([recording])[0])


def near(spans, tolerance):
    return pytest.approx(np.array(spans, dtype=float), abs=tolerance)


@pytest.mark.parametrize(
    ("strength", "arguments", "expected"),
    [
        (rms.band_rms, [(11, 16), 1.0], 10 / 2**0.5),
        (moelle.smoothed_rms, [(12, 15), 0.2, 0.2], 10 / 2**0.5),
        (morlet.wavelet_power, [13.5, 7, 0.1], 10**2),
        (wam.wavelet_strength, [13.5, 8.2, 1.0], 10**4 / 2),
        (nir.smoothed_envelope, [(10, 16), 0.04], 10),
        (devuyst.relative_power, [(11, 15), 1.0], 10**2 / (10**2 + 30**2)),
    ],
)
def test_the_strength_of_a_sine_beside_a_slow_wave(strength, arguments, expected):
    x = sine(10) + sine(30, 3)
    assert strength(x, 100, *arguments)[MIDDLE] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("name", ["rms", "morlet", "martin", "wamsley", "moelle", "nir"])
def test_thresholds_come_from_the_baseline_and_events_from_everywhere(name):
    x = (
        5 * NOISE
        + burst(20, 21, 15)
        + burst(40, 41, 15)
        + burst(70, 110, 150)
        + burst(115, 116, 15)
    )
    hypnogram = Hypnogram.from_epochs(["N2", "N2", "W", "W"])

    def hits(**params):
        centres = found(name, x, hypnogram, **params).mean(axis=1)
        return [bool(np.any(np.abs(centres - at) < 0.3)) for at in (20.5, 40.5, 115.5)]

    assert hits() == [True] * 3
    assert hits(baseline=None) == [False] * 3


def test_the_rms_percentile_passes_its_share_of_the_time():
    spans = found("rms", 10 * NOISE, percentile=80, borders="centres", duration=(0, 99))
    assert np.diff(spans).sum() == pytest.approx(0.2 * 120, abs=0.02)


def test_the_literal_rms_rule_is_a_multiple_of_the_mean():
    x = sine(10) + burst(30, 32, 10)
    assert found("rms", x, times_mean=1.5, borders="centres") == near([[30, 32]], 0.05)
    assert len(found("rms", x, times_mean=2.2)) == 0


def test_rms_windows_reach_half_their_width_beyond_their_centres():
    x = sine(10) + burst(30, 32, 10)
    windows, centres = (found("rms", x, times_mean=1.5, borders=b) for b in ("windows", "centres"))
    assert windows - centres == near([[-0.12, 0.12]], 1e-6)


def test_martin_takes_consecutive_windows():
    band = bandpass(NOISE, 100, (11, 15))
    expected = [np.sqrt(np.mean(band[i : i + 25] ** 2)) for i in range(0, len(band), 25)]
    assert martin.window_rms(NOISE, 100, (11, 15), 25) == pytest.approx(expected, rel=1e-5)
    # Four of the 480 windows lie above this percentile.
    assert found("martin", burst(30.25, 31.25), percentile=99.3).tolist() == [[30.25, 31.25]]


def test_the_wavelet_passes_a_gaussian_of_frequencies_and_no_offset():
    one_sd_off = morlet.wavelet_power(sine(1, 13.5 + 13.5 / 7) + 1000, 100, 13.5, 7, 0.1)
    assert one_sd_off[MIDDLE] == pytest.approx(np.exp(-1), rel=0.01)


def test_morlet_thresholds_power_not_amplitude():
    assert found("morlet", sine(10) + burst(30, 32, 15)) == near([[30, 32]], 0.15)


def test_morlet_combines_neighbours_unless_they_get_too_long():
    spans = np.array([[0, 1], [1.5, 2.5], [2.8, 3.5], [4.5, 5], [5.1, 5.6], [5.7, 7.5]])
    assert morlet.combine(spans, 1, 3).tolist() == [[0, 2.5], [2.8, 3.5], [4.5, 7.5]]


def test_wamsleys_default_wavelet_is_the_benchmarks():
    def unit_peak(name):
        psi, grid = pywt.ContinuousWavelet(name).wavefun(length=4097)
        return np.interp(np.arange(-25, 26) / 3.7, grid, np.abs(psi) / np.abs(psi).max())

    default, impulse = wam.Wamsley(), signal.unit_impulse(201, "mid")
    ours = morlet.wavelet_power(impulse, 100, default.frequency, default.cycles, 0.01)[75:126]
    assert np.sqrt(ours / ours.max()) == pytest.approx(unit_peak("cmor13.5-0.5"), abs=0.01)


def test_wamsleys_refractory_second_counts_from_the_last_spindle_kept():
    spans = np.array([[0, 1], [1.4, 1.8], [2, 2.5], [3, 3.5], [4, 5]])
    assert wam.spaced(spans, 1).tolist() == [[0, 1], [2, 2.5], [4, 5]]


@pytest.mark.parametrize(("rule", "highest"), [("rms", 0.9 / 0.3), ("band", 3 / 1.8**0.5)])
def test_moelles_two_rules(rule, highest):
    # A tenth of the time has three times the amplitude: its z-score is 0.9 / 0.3.
    x = sine(10) + burst(30, 42, 20)
    below, above = (
        found("moelle", x, rule=rule, threshold=highest * factor, duration=(5, 20))
        for factor in (0.95, 1.05)
    )
    assert below == near([[30, 42]], 0.4)
    assert len(above) == 0


def test_nirs_envelope_is_a_smoothed_hilbert_amplitude():
    hilbert = np.abs(signal.hilbert(bandpass(NOISE, 100, (10, 16))))
    expected = ndimage.gaussian_filter1d(hilbert, 4)[MIDDLE]
    ours = nir.smoothed_envelope(NOISE, 100, (10, 16), 0.04)[MIDDLE]
    assert ours == pytest.approx(expected, abs=0.01)


def test_nir_needs_a_peak_widens_it_to_the_lower_threshold_and_joins():
    shoulder, peak = burst(10, 11.5, 6), burst(10.5, 11, 14)
    x = shoulder + peak + burst(20, 21.5, 6) + burst(30, 30.5) + burst(31.2, 31.7)
    assert found("nir", x) == near([[10, 11.5], [30, 31.7]], 0.12)


def test_ferrarellis_parts():
    assert ferrarelli.summits(np.array([5, 1, 2, 2, 0, 3, 1, 4])).tolist() == [2, 5]
    assert ferrarelli.mode(np.array([0, 7.2, 7.9, 7.4, 50, 50, 120])) == 7.5
    peaks, troughs = np.array([1, 12, 15, 35, 99]), np.array([10, 20, 30, 40])
    assert ferrarelli.enclose(peaks, troughs).tolist() == [[10, 20], [30, 40]]


def test_ferrarelli_needs_eight_times_the_rectified_mean():
    # The rectified mean is about 1.7 µV.
    x = 7 * NOISE + burst(30, 31, 25) + burst(60, 61, 7)
    assert found("ferrarelli", x) == near([[30, 31]], 0.35)


def test_wendts_turning_points_are_extrema_and_inflections():
    phase = 2 * np.pi * (np.arange(230) + 10.5) / 100
    assert wen.turning_points(np.sin(phase)).tolist() == list(range(15, 230, 25))
    paused = np.sin(phase) - 0.1 * np.sin(3 * phase)
    assert (np.diff(np.gradient(np.gradient(paused)) > 0)[20:60]).sum() == 3
    assert len([point for point in wen.turning_points(paused) if 20 < point < 60]) == 2


def test_wendt_rejects_large_raw_signal_but_no_offset():
    x = burst(30, 31) + burst(60, 61) + 100 * np.exp(-(((TIMES - 60.5) / 0.3) ** 2))
    assert found("wendt", x) == near([[30, 31]], 0.3)
    assert found("wendt", x + 200) == near([[30, 31]], 0.3)
    assert len(found("wendt", x, max_amplitude=200)) == 2


def test_either_of_wendts_detectors_suffices():
    x = burst(30, 31, 40)
    counts = [
        len(found("wendt", x, fast_offset=fast, slow_offset=slow))
        for fast, slow in [(3, 99), (99, 8), (99, 99)]
    ]
    assert counts == [1, 1, 0]


def test_wendt_rejects_only_what_is_slow_and_stronger_at_the_back():
    central = burst(20, 21, 20, 12) + burst(40, 41, 20, 14.5) + burst(60, 61, 20, 12)
    occipital = burst(20, 21, 40, 12) + burst(40, 41, 40, 14.5) + burst(60, 61, 10, 12)
    recording = Recording(
        [central + 0.1 * NOISE, occipital - 0.1 * NOISE], 100, ["C3", "O1"], unit="uV"
    )
    (events,) = wen.Wendt(occipital="O1").predict([recording])
    assert spans_of(events.query("channel == 'C3'")) == near([[40, 41], [60, 61]], 0.3)


def test_the_bayes_threshold_is_where_the_weighted_densities_cross():
    rng = np.random.default_rng(0)
    values = np.r_[rng.normal(3, 1, 90_000), rng.normal(10, 2, 10_000)]
    crossing = optimize.brentq(
        lambda v: 0.9 * stats.norm.pdf(v, 3, 1) - 0.1 * stats.norm.pdf(v, 10, 2), 3, 10
    )
    assert devuyst.bayes_threshold(values) == pytest.approx(crossing, abs=0.05)
    assert devuyst.bayes_threshold(np.ones(9)) == np.inf


def test_devuyst_rejects_a_burst_that_slow_waves_outweigh():
    x = 3 * NOISE + burst(30, 31) + burst(60, 61) + burst(58, 63, 60, 2)
    assert found("devuyst", x) == near([[30, 31]], 0.25)
    assert found("devuyst", x, relative_power=0.05) == near([[30, 31], [60, 61]], 0.25)
