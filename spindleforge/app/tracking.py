"""A run's record in MLflow, written by a process of its own.

That process imports MLflow while the job computes, and nothing that goes wrong in it can cost
the results.
"""

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spindleforge.app import console

_WRITER = Path(__file__).with_name("mlflow_writer.py")


class Tracker:
    """Collects metrics and child runs, and hands them over when the job ends."""

    def __init__(self, uri: str | None, experiment: str) -> None:
        self.uri, self.experiment = uri, experiment
        self.metrics: dict[str, float] = {}
        self.children: list[dict[str, Any]] = []
        self._started = time.time()
        self._writer: subprocess.Popen[str] | None = None

    def start(self) -> None:
        """Begin to open the store."""
        if self.uri and not self._writer:
            self._writer = subprocess.Popen(
                [sys.executable, "-P", str(_WRITER)],
                env={"MLFLOW_DISABLE_TELEMETRY": "true", **os.environ}
                | {
                    "SPINDLEFORGE_TRACKING_URI": self.uri,
                    "SPINDLEFORGE_EXPERIMENT": self.experiment,
                },
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                text=True,
                start_new_session=True,
            )

    def finish(self, **run: Any) -> None:
        """Log the run: its `name`, `params`, `tags`, `artifacts` and `status`."""
        if not self._writer:
            return
        run |= {"metrics": self.metrics, "children": self.children, "started": self._started}
        complaint, _ = self._writer.communicate(json.dumps(run, default=str))
        if self._writer.returncode:
            cause = console.one_line(complaint)[:200] or "its process died"
            console.say(
                redacted(
                    f"Warning: the run is not logged to {self.uri} ({cause}); the results are "
                    "saved. Check tracking.uri, or set tracking=none."
                )
            )

    def abandon(self) -> None:
        """Log nothing."""
        if self._writer:
            self._writer.kill()
            self._writer.communicate()


def flattened(node: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings as dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in node.items():
        if isinstance(value, Mapping):
            flat |= flattened(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def redacted(text: str) -> str:
    """Text without the passwords of the addresses in it."""
    return re.sub(r"(://[^/:@\s]*):[^/\s\"]+@", r"\1:***@", text)
