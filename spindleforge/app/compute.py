"""Where joblib's tasks run: in this process, on local cores, or on a Dask cluster."""

import logging
import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any

from joblib import cpu_count, parallel_config

from spindleforge.core.errors import InputError


@contextmanager
def local_engine(n_jobs: int) -> Iterator[None]:
    """Run tasks in `n_jobs` processes of one thread each."""
    try:
        with parallel_config(
            "loky", n_jobs=n_jobs, inner_max_num_threads=1, initializer=_follow_parent
        ):
            yield
    except BrokenProcessPool as error:
        raise InputError(
            "A worker process died, most likely for lack of memory; lower compute.n_jobs, "
            "and the same command resumes."
        ) from error


@contextmanager
def dask_engine(address: str | None, n_workers: int) -> Iterator[None]:
    """Run tasks on the scheduler at `address`, or on a cluster that only this machine can reach."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("compute=dask needs Dask; pip install 'spindleforge[dask]'.") from None
    try:
        client = Client(address, timeout=10) if address else _own_cluster(n_workers)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}; check compute.address, or leave it out."
        ) from error
    try:
        with client, parallel_config("dask", n_jobs=-1, wait_for_workers_timeout=3600):
            yield
    except KilledWorker as error:
        raise InputError(
            "One task killed several Dask workers, most likely for lack of memory; give them "
            "more, and the same command resumes."
        ) from error


def process_count(n_jobs: object) -> int:
    """The processes that `compute.n_jobs` asks for. As in joblib, -1 is every core."""
    n_jobs = -1 if n_jobs is None else n_jobs
    if not isinstance(n_jobs, int) or n_jobs == 0:
        raise InputError(f"compute.n_jobs must be a number of processes, or -1, not {n_jobs!r}.")
    return n_jobs if n_jobs > 0 else max(cpu_count() + 1 + n_jobs, 1)


def _own_cluster(n_workers: int) -> Any:
    """A client with its cluster. Workers inherit a deaf ear for Ctrl-C, which is ours to handle."""
    from distributed import Client

    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        return Client(
            n_workers=n_workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            silence_logs=logging.CRITICAL,
        )
    finally:
        signal.signal(signal.SIGINT, handler)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it: a worker would linger with its memory."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
