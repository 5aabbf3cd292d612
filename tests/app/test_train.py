from pathlib import Path

import pandas as pd
import pytest

import spindleforge as sf

OPTIONS = {"n_recordings": 2, "duration": 300, "sfreq": 100}
SMALL = [*(f"dataset.{key}={value}" for key, value in OPTIONS.items()), "coupling=false"]


def test_a_trained_detector_runs_on_new_files_as_in_python(cli, write_night):
    ran = cli("task=train", "detector=teager", *SMALL, "out=model")
    assert ran.status == 0, ran.err
    assert cli("detector=teager", *SMALL, "out=held_out").status == 0
    assert Path("model/metrics.csv").read_text() == Path("held_out/metrics.csv").read_text()

    saved, night = ["detector=saved", "detector.path=model/detector.skops"], Path("new.edf")
    ran = cli(*saved, "dataset=files", f"dataset.path={write_night(night, 9)}", "out=new")
    assert "not held out" not in ran.err
    fitted = sf.make_detector("teager").fit(*sf.load_dataset("synthetic", **OPTIONS))
    expected = fitted.predict([sf.read_recording(night)])[0].onset.tolist()
    assert expected
    assert pd.read_csv("new/events.csv").onset.tolist() == pytest.approx(expected)
    assert "not held out" in cli(*saved, *SMALL).err


def test_a_trained_stager_stages_a_file_without_a_hypnogram(cli, write_night):
    assert cli("task=train", "stager=spectral", *SMALL, "out=model").status == 0
    assert [file.name for file in Path("model").glob("*.skops")] == ["stager.skops"]
    night = ["dataset=files", f"dataset.path={write_night(Path('new.edf'))}"]
    ran = cli("detector=rms", "stager=saved", "stager.path=model/stager.skops", *night, "out=new")
    assert ran.status == 0, ran.err
    assert "?" not in set(pd.read_csv("new/events.csv").stage)


def test_training_needs_marks(cli, write_night):
    night = ["dataset=files", f"dataset.path={write_night(Path('new.edf'))}"]
    ran = cli("task=train", "detector=teager", *night)
    assert ran.status == 1
    assert "learns from marked spindles" in ran.err


def test_a_saved_detector_is_compared_under_its_folders_name_and_with_a_caveat(cli):
    assert cli("task=train", "detector=teager", "task.assess=false", *SMALL, "out=lab").status == 0
    ran = cli("task=compare", "detectors=[lab/detector.skops,rms]", *SMALL, "out=both")
    assert set(pd.read_csv("both/comparison.csv").detector) == {"lab", "rms"}
    assert "not held out" in ran.err
