import subprocess
import sys
from typing import NamedTuple

import edfio
import pytest

from spindleforge.app.cli import main
from spindleforge.datasets.synthetic import simulate


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run a command line in this process, in an empty folder, without MLflow and report."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(*arguments):
        tracking = [] if any(a.startswith("tracking") for a in arguments) else ["tracking=none"]
        return Ran(main([*tracking, "report=false", *arguments]), *capsys.readouterr())

    return run


@pytest.fixture
def start(tmp_path):
    """Start a command line as a process of its own."""
    processes = []

    def popen(*arguments, **options):
        command = [sys.executable, "-m", "spindleforge", "report=false", *arguments]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        processes.append(subprocess.Popen(command, cwd=tmp_path, **pipes, **options))
        return processes[-1]

    yield popen
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture
def write_night():
    """Write two minutes of simulated N2 as an EDF file."""

    def write(path, seed=0, labels=("C3-M2",)):
        recording, _ = simulate(120, 100, seed=seed, channels=labels, stages="N2")
        signals = [
            edfio.EdfSignal(samples, 100, label=label, physical_dimension="uV")
            for label, samples in zip(labels, recording.data, strict=True)
        ]
        path.parent.mkdir(parents=True, exist_ok=True)
        edfio.Edf(signals, patient=edfio.Patient(name="Secret_Name")).write(path)
        return path

    return write
