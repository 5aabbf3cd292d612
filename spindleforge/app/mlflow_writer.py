"""The program that logs one run to MLflow. It reads the run as JSON from standard input."""

import json
import os
import re
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.entities import Metric, Param

_SQLITE = "sqlite:///"
_PATIENCE = 5.0
"""Seconds that a server has to answer its first request."""


def main() -> None:
    """Open the store while the job runs, then log it."""
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "1")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR", "0")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", "20")
    uri, name = os.environ["SPINDLEFORGE_TRACKING_URI"], os.environ["SPINDLEFORGE_EXPERIMENT"]
    client, experiment = (_open_file if uri.startswith(_SQLITE) else _open_server)(uri, name)
    if text := sys.stdin.read():
        _log(client, experiment, json.loads(text))


def _open_file(uri: str, name: str) -> tuple[MlflowClient, str]:
    path = Path(uri.removeprefix(_SQLITE)).expanduser().resolve()
    if "?" in path.name:
        raise ValueError("a ? in the file's name would open another database")
    path.parent.mkdir(parents=True, exist_ok=True)
    # The folder stays out of the URI, where a ? or % in it would name another database.
    os.chdir(path.parent)
    with FileLock(f".{path.name}.lock"):
        if not path.exists():
            _create(path)
        client = MlflowClient(_SQLITE + path.name)
        return client, _experiment(client, name, (path.parent / "mlruns").as_uri())


def _create(path: Path) -> None:
    """Build a store under a private name, since a half-built one is ruined for good."""
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=".") as folder:
        private = Path(Path(folder).name, "store.db")
        MlflowClient(f"{_SQLITE}{private}").search_experiments(max_results=1)
        private.replace(path)


def _open_server(uri: str, name: str) -> tuple[MlflowClient, str]:
    if "://" not in uri and not uri.startswith("databricks"):
        raise ValueError(f"for a file, write {_SQLITE}{uri}")
    watchdog = threading.Timer(_PATIENCE, _give_up, [f"no answer in {_PATIENCE:g} s"])
    watchdog.daemon = True
    watchdog.start()
    client = MlflowClient(uri)
    experiment = _experiment(client, name, None)
    watchdog.cancel()
    return client, experiment


def _experiment(client: MlflowClient, name: str, artifacts: str | None) -> str:
    if not (experiment := client.get_experiment_by_name(name)):
        try:
            return client.create_experiment(name, artifacts)
        except Exception:
            # Another run may have created it just now.
            if not (experiment := client.get_experiment_by_name(name)):
                raise
    return experiment.experiment_id


def _log(client: MlflowClient, experiment: str, run: dict[str, Any]) -> None:
    now = int(1000 * time.time())
    start = int(1000 * run["started"]) if "started" in run else now
    tags = {_key(key): str(value) for key, value in run.get("tags", {}).items()}
    run_id = client.create_run(experiment, start, tags, run.get("name")).info.run_id
    client.log_batch(
        run_id,
        metrics=[Metric(_key(key), value, now, 0) for key, value in run["metrics"].items()],
        params=[Param(_key(key), str(value)[:6000]) for key, value in run["params"].items()],
    )
    for child in run.get("children", ()):
        _log(client, experiment, child | {"tags": {"mlflow.parentRunId": run_id}})
    for path in run.get("artifacts", ()):
        client.log_artifact(run_id, path)
    client.set_terminated(run_id, run.get("status", "FINISHED"))


def _key(name: str) -> str:
    """A key in the few characters that MLflow allows."""
    return re.sub(r"[^\w\-./ ]|\.(?=\.)|/(?=[/.])|^[./]|/$", "_", name)[:250]


def _give_up(cause: object) -> None:
    print(cause, flush=True)
    os._exit(1)


if __name__ == "__main__":
    try:
        main()
    except Exception as error:
        _give_up(error)
    # MLflow's own teardown takes a second that the job would wait for.
    os._exit(0)
