import json
import os
import pickle
import zipfile

import pytest
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import spindleforge as sf
from spindleforge.base import learns
from spindleforge.compose import BandPass, EnvelopeFilter
from spindleforge.persistence import SavedDetector, SavedStager, load_model, save_model


class Unknown(sf.Detector):
    pass


class MakesFolder:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (self.path,)


@pytest.fixture(scope="module")
def data():
    return sf.load_dataset("synthetic", n_recordings=2, duration=300, sfreq=100)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "model.skops"


def rewrite(file, member, change):
    with zipfile.ZipFile(file) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members[member] = json.dumps(json.loads(members[member]) | change)
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


@pytest.mark.parametrize("name", ["learned", "hmm_svm", "teager", "fusion"])
def test_a_loaded_detector_finds_the_same_events(name, data, file):
    X, y = data
    model = make_pipeline(BandPass(), sf.make_detector(name)).fit(X[:1], y[:1])
    save_model(model, file)
    events = load_model(file).predict(X[1:])[0]
    assert len(events)
    assert events.equals(model.predict(X[1:])[0])


def test_a_loaded_stager_gives_the_same_stages(data, file):
    model = sf.make_stager("spectral").fit(data[0])
    save_model(model, file)
    [stages], [expected] = SavedStager(file).predict(data[0][:1]), model.predict(data[0][:1])
    assert stages.stage.tolist() == expected.stage.tolist()
    with pytest.raises(sf.InputError, match="holds a stager; use it as stager=saved"):
        SavedDetector(file).predict(data[0])


def test_a_saved_detector_is_never_refitted_and_knows_its_teachers(data, file):
    X, y = data
    model = sf.make_detector("teager").fit(X[:1], y[:1])
    save_model(model, file, trained_on=X[:1])
    saved = clone(SavedDetector(file)).fit(X[1:], y[1:])
    assert not learns(saved)
    assert saved.predict(X[1:])[0].equals(model.predict(X[1:])[0])
    assert len(EnvelopeFilter(saved).predict(X[1:])[0])
    with pytest.warns(sf.InputWarning, match="simulated1; .* not held out"):
        saved.predict(X[:1])
    with zipfile.ZipFile(file) as archive:
        assert not any(b"simulated1" in archive.read(name) for name in archive.namelist())


def test_a_replaced_file_is_noticed(data, file):
    saved, seen = SavedDetector(file), []
    for percentile in 80, 99:
        save_model(sf.make_detector("rms", percentile=percentile), file)
        seen.append((saved.digest(), len(saved.predict(data[0][:1])[0])))
    assert seen[0][0] != seen[1][0]
    assert seen[0][1] > seen[1][1]


def test_a_pickle_is_refused_without_running(file, tmp_path):
    file.write_bytes(pickle.dumps(MakesFolder(str(tmp_path / "ran"))))
    with pytest.raises(sf.InputError, match="not a saved spindleforge model"):
        load_model(file)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "name",
    [
        "pathlib.Path",
        "spindleforge.io.atomic.write_text",
        "spindleforge.io.atomic.Path",
        "spindleforge.persistence.SavedDetector",
        "spindleforge.__main__.main",
        "sklearn.datasets._base.load_files",
        "an_uninstalled_plugin.Detector",
    ],
)
def test_only_estimators_are_rebuilt(name, file):
    save_model(sf.make_detector("rms"), file)
    module, _, attribute = name.rpartition(".")
    rewrite(file, "schema.json", {"__module__": module, "__class__": attribute})
    with pytest.raises(sf.InputError, match=f"holds {name}, which no installed"):
        load_model(file)


def test_a_class_of_your_own_must_be_named(file):
    save_model(Unknown(), file)
    with pytest.raises(sf.InputError, match="list it under trusted"):
        load_model(file)
    assert isinstance(load_model(file, trusted=[f"{__name__}.Unknown"]), Unknown)


def test_newer_damaged_and_missing_files(file):
    with pytest.raises(sf.InputError, match=r"model\.skops: No such file"):
        load_model(file)
    with pytest.raises(sf.InputError, match=r"Set detector\.path"):
        SavedDetector().fit([])
    save_model(sf.make_detector("rms"), file)
    rewrite(file, "spindleforge.json", {"format_version": 2})
    with pytest.raises(sf.InputError, match=r"format version 2.*upgrade"):
        load_model(file)
    file.write_bytes(file.read_bytes()[:200])
    with pytest.raises(sf.InputError, match="damaged"):
        load_model(file)
