import json
import os
import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

from spindleforge.app.tracking import Tracker

SMALL = ("detector=rms", "dataset.n_recordings=1", "dataset.duration=180")


def logged_runs(store):
    os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
    from mlflow import MlflowClient

    client = MlflowClient(f"sqlite:///{store}")
    return client, client.search_runs([client.get_experiment_by_name("spindleforge").experiment_id])


def test_each_run_of_a_sweep_is_logged_with_its_results(cli, tmp_path):
    cli("-m", *SMALL, "detector.percentile=90,97", "tracking=mlflow", "out=out")
    client, runs = logged_runs(tmp_path / "mlflow.db")
    assert sorted(run.data.params["detector.percentile"] for run in runs) == ["90", "97"]
    for run in runs:
        folder = Path("out", f"detector.percentile={run.data.params['detector.percentile']}")
        f1 = pd.read_csv(folder / "metrics.csv", index_col=0).f1["mean"]
        artifacts = {artifact.path for artifact in client.list_artifacts(run.info.run_id)}
        assert (run.info.status, run.data.params["detector"]) == ("FINISHED", "rms")
        assert run.data.metrics["f1"] == pytest.approx(f1)
        assert {"events.csv", "metrics.csv", "run.json"} <= artifacts


def test_eight_processes_that_create_one_store_at_once_are_all_logged(tmp_path):
    store = tmp_path / "is it new?" / "store.db"
    trackers = [Tracker(f"sqlite:///{store}", "spindleforge") for _ in range(8)]
    for tracker in trackers:
        tracker.start()
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda tracker: tracker.finish(params={"a (b)": None}), trackers))
    _, runs = logged_runs(store.rename(tmp_path / "store.db"))
    assert [run.data.params for run in runs] == [{"a _b_": "None"}] * 8


def test_a_server_that_never_answers_costs_a_warning(cli):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        uri = f"http://me:hunter2@127.0.0.1:{silent.getsockname()[1]}"
        ran = cli(*SMALL, f"tracking.uri={uri}", "out=out")
    record = Path("out/run.json").read_text()
    assert ran.status == 0
    assert "not logged" in ran.err
    assert json.loads(record)["status"] == "finished"
    assert "hunter2" not in ran.err + record
