"""What a plugin gets once it is installed, and what a faulty one may not do to the others."""

import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import pytest

import spindleforge as sf
from spindleforge.app.cli import main

pytest.importorskip("spindleforge_template", reason="pip install plugins/spindleforge-template")

SMALL = ("dataset=bursts", "report=false", "coupling=false", "out=out")
TEMPLATE = {
    "kind": "detector",
    "name": "template",
    "distribution": "spindleforge-template",
    "version": version("spindleforge-template"),
}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay out a distribution with one detector, as pip would."""

    def install(module, name, source):
        site = tmp_path / "site"
        info = site / f"{module}-0.3.dist-info"
        info.mkdir(parents=True)
        (site / f"{module}.py").write_text(source)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 0.3\n")
        (info / "entry_points.txt").write_text(f"[spindleforge.detectors]\n{name} = {module}:It\n")
        monkeypatch.syspath_prepend(site)

    return install


def run(*arguments):
    return main([*SMALL, "tracking=none", *arguments])


def in_new_process(*arguments):
    ran = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, timeout=600)
    assert ran.returncode == 0, ran.stderr
    return ran


def record(folder="out"):
    return json.loads(Path(folder, "run.json").read_text())


def expected(detector):
    return pd.concat(detector.predict(sf.load_dataset("bursts")[0]))["onset"].tolist()


def onsets(folder="out"):
    return pytest.approx(pd.read_csv(Path(folder, "events.csv"))["onset"].tolist())


def error_line(capsys):
    err = capsys.readouterr().err
    assert "Traceback" not in err
    return err.strip().splitlines()[-1]


def test_it_appears_in_help_and_list(capsys):
    assert main(["--help"]) == 0
    assert {"template", "bursts"} <= set(capsys.readouterr().out.replace(",", " ").split())
    assert run("task=list") == 0
    listed = capsys.readouterr().out.split("\n  template ")[1].split("\n\n")[0]
    assert f"spindleforge-template {TEMPLATE['version']}" in listed
    assert "threshold=4.0" in listed


def test_overrides_need_no_plus_and_the_record_names_the_distribution():
    assert run("detector=template", "detector.band=[10,15]", "dataset.n_recordings=4") == 0
    assert onsets() == expected(sf.make_detector("template", band=(10, 15)))
    assert onsets() != expected(sf.make_detector("template"))
    assert record()["plugins"] == [TEMPLATE, TEMPLATE | {"kind": "dataset", "name": "bursts"}]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("detector.treshold=3", "did you mean 'threshold'"),
        ("detector.threshold=-1", "threshold must be a number above 0"),
        ("dataset.sead=1", "did you mean 'seed'"),
    ],
)
def test_a_bad_override_is_explained(capsys, setting, message):
    assert run("detector=template", setting) == 1
    assert message in error_line(capsys)


def test_it_is_swept():
    assert run("-m", "detector=template", "detector.threshold=3,4") == 0
    for value in (3, 4):
        found = onsets(f"out/detector.threshold={value}")
        assert found == expected(sf.make_detector("template", threshold=value))


def test_it_is_tuned_and_the_best_config_runs():
    assert run("task=tune", "detector=template", "search.space.threshold=[4,400]") == 0
    assert run("detector=out/best.yaml", "out=best") == 0
    assert onsets("best") == expected(sf.make_detector("template", threshold=4))
    assert TEMPLATE in record("best")["plugins"]


def test_it_is_fused():
    fused = ("detector=fusion", "detector.detectors=[template,moelle]")
    assert run(*fused, "detector.template__threshold=3") == 0
    detector = sf.make_detector("fusion")
    parts = {"template": sf.make_detector("template", threshold=3)}
    detector.set_params(detectors=parts | {"moelle": sf.make_detector("moelle")})
    assert onsets() == expected(detector)
    assert TEMPLATE in record()["plugins"]


def test_it_is_compared(capsys):
    assert run("task=compare", "detectors=[template,rms]") == 0
    assert "template" in capsys.readouterr().out
    assert TEMPLATE in record()["plugins"]


def test_it_runs_in_workers_is_logged_and_no_other_plugin_is_imported(install, monkeypatch):
    install("sf_bystander", "bystander", "open('imported', 'w')")
    monkeypatch.setenv("PYTHONPATH", str(Path("site").resolve()), prepend=os.pathsep)
    store = f"sqlite:///{Path('store.db').resolve()}"
    settings = ("detector=template", "compute.n_jobs=2", f"tracking.uri={store}")
    in_new_process("-m", "spindleforge", *SMALL, *settings)
    assert onsets() == expected(sf.make_detector("template"))
    assert not Path("imported").exists()
    with closing(sqlite3.connect("store.db")) as database:
        tags = dict(database.execute("SELECT key, value FROM tags"))
    assert tags["version.spindleforge-template"] == TEMPLATE["version"]


@pytest.mark.parametrize(
    ("module", "source", "cause"),
    [
        ("sf_lacking", "import nonesuch", "nonesuch"),
        ("sf_garbled", "def (", "SyntaxError"),
        ("sf_quitting", "raise SystemExit(3)", "SystemExit"),
        ("sf_unbuildable", "def It(needed): pass", "cannot be built"),
        ("sf_plain", "class It: pass", "no scikit-learn estimator"),
    ],
)
def test_a_plugin_that_does_not_load_is_named_and_harms_no_other(
    install, capsys, module, source, cause
):
    install(module, "broken", source)
    assert run("detector=broken") == 1
    line = error_line(capsys)
    assert f"'broken' of {module} 0.3" in line
    assert cause in line
    assert run("task=list") == 0
    listed = capsys.readouterr().out
    assert "Unusable" in listed
    assert "threshold=4.0" in listed
    assert run("detector=template") == 0


@pytest.mark.parametrize(
    ("module", "hook", "cause"),
    [
        ("sf_in_samples", "return [[50_000, 50_100]]", "give seconds, not samples"),
        ("sf_backwards", "return [[2, 1]]", "durations must be positive"),
        ("sf_silent", "return None", "must return an (n, 2) array"),
        ("sf_crashing", "return 1 / 0", "ZeroDivisionError"),
    ],
)
def test_a_plugin_that_misbehaves_is_named(install, capsys, module, hook, cause):
    source = f"import spindleforge\nclass It(spindleforge.Detector):\n def _detect(s, x): {hook}"
    install(module, "faulty", source)
    assert run("detector=faulty") == 1
    err = capsys.readouterr().err
    assert module in err
    assert cause in err
    assert "Traceback" not in err


@pytest.mark.parametrize(
    ("name", "owner"), [("template", "spindleforge-template"), ("rms", "spindleforge")]
)
def test_two_detectors_of_one_name_are_reported(install, capsys, name, owner):
    install("sf_rival", name, "")
    for arguments in ([f"detector={name}"], ["task=compare", f"detectors=[{name},moelle]"]):
        assert run(*arguments) == 1
        assert f"offered by sf_rival 0.3 and {owner} " in error_line(capsys)
    assert run("detector=moelle") == 0


def test_a_class_in_ones_own_file_runs_in_workers():
    Path("lab").mkdir()
    Path("lab/mine.py").write_text(
        "from spindleforge_template.detector import Template\nclass Mine(Template): pass\n"
    )
    settings = ("detector=lab/mine.py:Mine", "detector.threshold=3", "compute.n_jobs=2")
    in_new_process("-m", "spindleforge", *SMALL, "tracking=none", *settings)
    assert onsets() == expected(sf.make_detector("template", threshold=3))


def test_ones_own_configs_give_a_plugin_settings_and_a_search_space():
    for group, text in {
        "detector": "_target_: spindleforge_template.detector.Template\nband: [10, 15]",
        "search": "space: {threshold: [3, 400]}",
    }.items():
        Path("configs", group).mkdir(parents=True)
        Path("configs", group, "wide.yaml").write_text(text)
    assert run("--config-dir", "configs", "task=tune", "detector=wide") == 0
    assert onsets() == expected(sf.make_detector("template", band=(10, 15), threshold=3))
