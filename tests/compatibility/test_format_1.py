"""Files of format version 1, all made from simulated data. They are never regenerated."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spindleforge as sf
from spindleforge.app.cli import main

STORED = Path(__file__).with_name("format_1")
EXPECTED = json.loads((STORED / "expected.json").read_text())
EEG = STORED / "simulated_eeg.npz"
TASKS = {
    "detect": ["by_cycle=true"],
    "tune": ["detector=fusion", "search.space.morlet__threshold=[3,4]"],
    "stage": [],
    "compare": ["detectors=[rms,a7]"],
}
QUIET = ["tracking=none", "report=false"]

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def onsets_by(*detector, out):
    source = ["dataset=files", f"dataset.path={EEG}", "dataset.sfreq=100", "dataset.unit=uV"]
    assert main([*detector, *source, *QUIET, f"out={out}"]) == 0
    return list(sf.read_results(out)["events"].onset)


@pytest.mark.parametrize("task", TASKS)
def test_a_result_folder_opens_whole_and_a_new_run_keeps_it_and_its_columns(task, tmp_path):
    out = shutil.copytree(STORED / task, tmp_path / "out")
    old = sf.read_results(out)
    size = ["dataset.n_recordings=3", "dataset.duration=240"]
    assert main([f"task={task}", *TASKS[task], *size, *QUIET, f"out={out}"]) == 0
    new, kept = sf.read_results(out), sf.read_results(out / "previous/1")
    assert set(old.pop("run")) <= set(new["run"])
    assert set(old) == {path.stem for path in (STORED / task).glob("*.csv")}
    for name, table in old.items():
        assert set(table) <= set(new[name])
        pd.testing.assert_frame_equal(kept[name], table)


@pytest.mark.parametrize("name", ["learned", "teager", "hmm_svm"])
def test_a_saved_detector_finds_the_same_events(name, tmp_path):
    onsets = onsets_by("detector=saved", f"detector.path={STORED / name}.skops", out=tmp_path)
    assert onsets == pytest.approx(EXPECTED[name], abs=0.02)


def test_a_tuned_config_finds_the_same_events(tmp_path):
    onsets = onsets_by(f"detector={STORED / 'tune/best.yaml'}", out=tmp_path)
    assert onsets == pytest.approx(EXPECTED["tuned"], abs=0.02)


def test_a_saved_stager_gives_the_same_stages():
    recording = sf.Recording(np.load(EEG)["eeg"], 100)
    (hypnogram,) = sf.load_model(STORED / "spectral.skops").predict([recording])
    assert list(hypnogram.stage) == EXPECTED["spectral"]
