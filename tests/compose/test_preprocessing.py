import pickle
from collections import Counter

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

from spindleforge import Hypnogram, InputError, Recording
from spindleforge.compose import BandPass, Rereference, Resample
from spindleforge.core.recording import Channel
from spindleforge.datasets.synthetic import simulate
from spindleforge.detectors.rms import RMS


def sine(frequency, sfreq=200):
    return 20 * np.sin(2 * np.pi * frequency * np.arange(60 * sfreq) / sfreq)


def montage(*labels):
    return Recording(np.random.default_rng(0).normal(0, 20, (len(labels), 2000)), 200, labels)


def changed(step, recording):
    return step.fit_transform([recording])[0]


def test_resampling_keeps_slow_waves_and_does_not_alias_fast_ones():
    result = changed(Resample(100), Recording(sine(13) + sine(87), 200))
    assert (result.sfreq, result.duration) == (100, 60)
    assert result.data[0, 100:-100] == pytest.approx(sine(13, 100)[100:-100], abs=0.05)


def test_a_slow_channel_is_not_passed_off_as_a_fast_one():
    with pytest.raises(InputError, match="sampled at 20 Hz"):
        make_pipeline(Resample(100), RMS()).predict([Recording(sine(3, 20), 20)])


def test_the_band_pass_keeps_its_band_in_phase():
    result = changed(BandPass((5, 35)), Recording(sine(1) + sine(13) + sine(50), 200))
    assert result.data[0, 400:-400] == pytest.approx(sine(13)[400:-400], abs=0.2)


def test_an_upper_edge_beyond_the_rate_leaves_a_high_pass():
    result = changed(BandPass((5, 35)), Recording(sine(1, 50) + sine(23, 50), 50))
    assert result.data[0, 100:-100] == pytest.approx(sine(23, 50)[100:-100], abs=0.2)


@pytest.mark.parametrize("step", [Resample(100), BandPass()])
def test_gaps_and_flat_stretches_neither_spread_nor_vanish(step):
    x = np.random.default_rng(0).normal(0, 20, 12_000)
    x[2000:3000], x[6000:8000] = np.nan, 7.0
    analysed = changed(step, Recording(x, 200)).signal().analysed
    assert analysed == pytest.approx(np.array([[0, 10], [15, 30], [40, 60]]), abs=0.02)


@pytest.mark.parametrize("mastoids", [("M1", "M2"), ("EEG A1-Ref", "EEG A2-Ref")])
def test_mastoids_are_averaged_subtracted_and_left_out(mastoids):
    recording = montage("C3", *mastoids, "ECG")
    result, (c3, m1, m2, ecg) = changed(Rereference(), recording), recording.data
    assert result.channels == ["C3", "ECG"]
    assert result.data == pytest.approx(np.array([c3 - (m1 + m2) / 2, ecg]), abs=1e-4)
    assert mastoids[1] in result.notes[-1]


def test_the_average_reference_leaves_out_other_sensors():
    recording = montage("C3", "C4", "EMG", "O1")
    eeg = recording.data[[0, 1, 3]]
    result = changed(Rereference("average"), recording)
    assert result.channels == recording.channels
    assert result.data[[0, 1, 3]] == pytest.approx(eeg - eeg.mean(axis=0), abs=1e-4)


def test_a_reference_stored_as_zeros_counts():
    c3, m2 = montage("C3", "M2").data
    result = changed(Rereference(), Recording([c3, 0 * c3, m2], 200, ["C3", "M1", "M2"]))
    assert result.data[0] == pytest.approx(c3 - m2 / 2, abs=1e-4)


@pytest.mark.parametrize(
    ("step", "labels", "message"),
    [
        (Rereference(), ["C3", "M1"], "needs one channel M2"),
        (Rereference(), ["M1", "M2"], "no signal would be left"),
        (Rereference("average"), ["C3"], "no signal would be left"),
        (Rereference("average"), ["C3-M2", "C4-M1"], "their references differ"),
        (BandPass((120, 140)), ["C3"], "holds nothing above 120 Hz"),
    ],
)
def test_a_recording_that_does_not_fit_says_why(step, labels, message):
    with pytest.raises(InputError, match=message):
        changed(step, montage(*labels))


@pytest.mark.parametrize("step", [Resample(), BandPass(), Rereference()])
def test_an_unreadable_file_does_not_stop_the_step(step):
    assert changed(step, Recording.unreadable("night", "cut short")).error == "cut short"


def test_channels_of_different_rates_need_resampling_first():
    channels = [Channel("C3", 200, lambda: sine(13)), Channel("M2", 100, lambda: sine(3, 100))]
    recording = Recording.from_channels(channels, 60)
    with pytest.raises(InputError, match="put Resample before"):
        changed(Rereference("M2"), recording)
    result = changed(make_pipeline(Resample(), Rereference("M2")), recording)
    assert result.data[0, 50:-50] == pytest.approx((sine(13, 100) - sine(3, 100))[50:-50], abs=0.05)


@pytest.mark.parametrize("step", [Resample(0), BandPass((35, 5)), Rereference([]), Rereference(2)])
def test_bad_parameters_fail_at_once(step):
    with pytest.raises(InputError, match="must be"):
        step.transform([montage("C3")])


def test_nothing_loads_until_it_is_used_and_the_average_is_made_once():
    loads = Counter()

    def channel(number):
        return Channel(f"E{number}", 200, lambda: loads.update([number]) or sine(number))

    recording = Recording.from_channels(map(channel, range(1, 9)), 60)
    result = changed(make_pipeline(Rereference("average"), Resample(), BandPass()), recording)
    assert not loads
    assert result.data.shape == (8, 6000)
    assert set(loads.values()) == {2}


def test_a_changed_recording_pickles_and_keeps_what_is_known_of_it():
    known = {"name": "n1", "subject": "s1", "hypnogram": Hypnogram.from_epochs(["N2"])}
    recording = montage("C3", "M2").replace(**known)
    result = changed(make_pipeline(Resample(), Rereference("M2"), BandPass()), recording)
    assert {field: getattr(result, field) for field in known} == known
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(result)).data, result.data)


def test_a_reference_rescues_spindles_from_common_noise():
    recording, marks = simulate(300, stages="N2")
    noise = np.random.default_rng(0).normal(0, 100, recording.data.shape[1])
    noisy = [Recording([recording.data[0] + noise, noise, noise], 200, ["C3", "M1", "M2"])]
    rescued = make_pipeline(Rereference(), RMS()).score(noisy, [marks])
    assert rescued == pytest.approx(RMS().score([recording], [marks]))
    assert RMS().score([noisy[0].pick("C3")], [marks]) < rescued / 2
