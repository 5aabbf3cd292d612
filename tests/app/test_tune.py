import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

SMALL = ["dataset.n_recordings=3", "dataset.duration=240", "dataset.sfreq=100", "coupling=false"]
TUNE = ["task=tune", *SMALL, "detector=rms"]


def test_the_best_config_runs_and_scores_what_the_search_said(cli):
    space = "search.space.detector.percentile=[70,99]"
    ran = cli(*TUNE, "detector=swpe_e", space, "out=tuned", "report=true")
    assert ran.status == 0, ran.err
    search = pd.read_csv("tuned/search.csv").sort_values("rank")
    assert list(search.filter(like="param_")) == ["param_detector__percentile"]
    record = json.loads(Path("tuned/run.json").read_text())["search"]
    for file, score in ("metrics", "held_out_f1"), ("default_metrics", "default_f1"):
        assert pd.read_csv(f"tuned/{file}.csv").f1.iloc[-2] == pytest.approx(record[score])
        assert f"{record[score]:.3f}" in ran.out
        assert f"{record[score]:.3f}" in Path("tuned/search.html").read_text()
    assert Path("tuned/search.png").read_bytes().startswith(b"\x89PNG")

    assert cli(*SMALL, "detector=tuned/best.yaml", "out=again").status == 0
    assert pd.read_csv("again/metrics.csv").f1.iloc[-2] == pytest.approx(search.search_f1.iloc[0])


def test_a_space_comes_with_the_detector_or_from_a_file(cli):
    assert cli(*TUNE, "search.method=random", "search.n_candidates=2", "out=a").status == 0
    assert len(pd.read_csv("a/search.csv")) == 2
    Path("space.yaml").write_text("space:\n  band: [[11, 16], [12, 15], [10, 14]]\n")
    assert cli(*TUNE, "search=space.yaml", "out=b").status == 0
    assert pd.read_csv("b/search.csv").param_band.tolist() == ["[11, 16]", "[12, 15]", "[10, 14]"]


def test_a_class_of_your_own_on_every_engine_with_a_run_per_candidate(cli, start):
    from mlflow import MlflowClient

    Path("tuned_by_hand.py").write_text(
        "from spindleforge.detectors.rms import RMS\n\nclass Mine(RMS):\n    pass\n"
    )
    mine = [*TUNE, "detector=tuned_by_hand.py:Mine"]
    assert "There is no search space for Mine" in cli(*mine).err
    mine.append("search.space.percentile={low:80,high:98,steps:3}")
    assert cli(*mine, "out=alone").status == 0
    dask = start(
        *mine, "compute=dask", "compute.n_jobs=1", "tracking.uri=sqlite:///m.db", "out=dask"
    )
    errors = dask.communicate()[1]
    assert dask.returncode == 0, errors
    for name in "search.csv", "events.csv", "metrics.csv", "best.yaml":
        assert Path("alone", name).read_text() == Path("dask", name).read_text()

    client = MlflowClient(f"sqlite:///{Path('m.db').resolve()}")
    runs = client.search_runs([one.experiment_id for one in client.search_experiments()])
    [parent] = [run for run in runs if "held_out_f1" in run.data.metrics]
    children = [r for r in runs if r.data.tags.get("mlflow.parentRunId") == parent.info.run_id]
    assert sorted(child.data.params["percentile"] for child in children) == ["80", "89", "98"]


def test_a_dead_recording_is_listed_and_the_search_goes_on(cli, write_night):
    for seed, name in enumerate("ab"):
        write_night(Path(f"{name}.edf"), seed)
    np.savetxt("c.txt", np.full(12000, 20.0))
    Path("marks.csv").write_text("onset,duration\n10,1\n")
    rows = (f"{name},marks.csv\n" for name in ("a.edf", "b.edf", "c.txt"))
    Path("nights.csv").write_text("recording,marks\n" + "".join(rows))
    files = ["dataset=files", "dataset.path=nights.csv", "dataset.sfreq=100", "dataset.unit=uV"]
    ran = cli("task=tune", "detector=rms", *files, "search.space.percentile=[90,95]", "out=o")
    assert ran.status == 1
    assert "Failed: c" in ran.err
    assert pd.read_csv("o/metrics.csv").recording.tolist() == ["a", "b", "mean", "pooled"]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("search.space.percentil=[90]", "did you mean 'percentile'"),
        ("search.space.percentile=[101,102]", "No candidate of the search has a score"),
        ("search.method=best", "'grid' or 'random' or 'halving'"),
        ("dataset.n_recordings=1", "at least 2 folds"),
    ],
)
def test_refusals(cli, setting, message):
    ran = cli(*TUNE, setting)
    assert ran.status == 1
    assert message in ran.err.splitlines()[-1]
