import subprocess
import sys

import edfio
import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

import spindleforge as sf
from spindleforge.compose import Rereference, Resample
from spindleforge.persistence import SavedDetector

ONSETS = [20, 50, 80, 110]


@pytest.fixture(scope="module")
def eeg():
    times = np.arange(120 * 200) / 200
    x = np.random.default_rng(0).normal(0, 5, len(times))
    for onset in ONSETS:
        x[onset * 200 : (onset + 1) * 200] += (
            30 * np.hanning(200) * np.sin(26 * np.pi * times[:200])
        )
    return x


def test_an_array_and_its_edf_file_give_the_planted_spindles(eeg, tmp_path):
    signal = edfio.EdfSignal(eeg, 200, label="EEG C3-A2", physical_dimension="uV")
    edfio.Edf([signal]).write(tmp_path / "night.edf")
    for events in (sf.detect(eeg, sfreq=200), sf.detect(tmp_path / "night.edf", channels="C3-M2")):
        np.testing.assert_allclose(events.onset, ONSETS, atol=0.35)
        np.testing.assert_allclose(events.frequency, 13, atol=0.3)
    assert "EEG C3-A2" in events.attrs["notes"][0]


def test_stages_label_and_select_events(eeg):
    hypnogram = sf.Hypnogram.from_epochs(["N2", "N3", "N2", "R"])
    events = sf.detect(eeg, sfreq=200, detector="moelle", hypnogram=hypnogram, stages=["N3", "R"])
    assert list(events.stage) == ["N3", "R"]
    with pytest.raises(sf.InputError, match="no hypnogram"):
        sf.detect(eeg, sfreq=200, stages=["N2"])


def test_a_hypnogram_of_numbers_is_read_by_its_codes_and_epoch(eeg, tmp_path):
    (tmp_path / "stages.txt").write_text("2\n4\n")
    settings = {"hypnogram": tmp_path / "stages.txt", "codes": "rk", "epoch": 60}
    assert list(sf.detect(eeg, sfreq=200, **settings).stage) == ["N2", "N2", "N3", "N3"]


def test_a_dead_channel_leaves_the_others(eeg):
    with pytest.warns(sf.InputWarning, match="EEG2 is flat"):
        events = sf.detect(np.array([eeg, 0 * eeg, eeg]), sfreq=200, detector="moelle")
    assert events.groupby("channel").cooccurring.sum().to_dict() == {"EEG1": 4, "EEG3": 4}


def test_parameters_reach_a_copy_of_the_detector(eeg):
    pipeline = make_pipeline(Resample(100), sf.make_detector("rms"))
    empty = sf.detect(eeg, sfreq=200, detector=pipeline, rms__percentile=100)
    found = sf.detect(eeg, sfreq=200, detector=pipeline)
    assert empty.empty
    assert len(found) >= len(ONSETS)
    pd.testing.assert_series_equal(empty.dtypes, found.dtypes)


def test_a_saved_pipeline_sees_every_channel(eeg, tmp_path):
    pipeline = make_pipeline(Rereference("average"), sf.make_detector("moelle"))
    sf.save_model(pipeline, tmp_path / "model.skops")
    recording = sf.Recording([eeg, eeg[::-1]], 200)
    saved = sf.detect(recording, detector=SavedDetector(tmp_path / "model.skops"))
    assert len(saved) >= len(ONSETS)
    pd.testing.assert_frame_equal(saved, sf.detect(recording, detector=pipeline))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sf.make_detector("swpe-e"), "did you mean 'swpe_e'"),
        (lambda: sf.make_detector("rms", percentil=9), "did you mean 'percentile'"),
        (lambda: sf.load_dataset("synthetic", sed=1), "did you mean 'seed'"),
    ],
)
def test_a_misspelt_name_gets_a_suggestion(call, message):
    with pytest.raises(sf.InputError, match=message):
        call()


def test_importing_the_package_imports_no_library():
    code = "import sys, spindleforge as sf; sf.list_detectors(); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "sklearn", "numba", "hydra", "mlflow", "matplotlib"} & set(modules)
