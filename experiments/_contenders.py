"""From an EDF file to a table of spindles, in each tool's own way and with its own defaults.

Imports lie inside the functions, so that a process holds only the tool that it measures.
"""

from collections.abc import Sized
from pathlib import Path
from typing import Any


def ours(path: Path, detector: Any, channels: list[str] | None = None) -> Sized:
    import spindleforge as sf

    return sf.detect(path, detector=detector, channels=channels)


def yasa(path: Path) -> Sized:
    import edfio
    from yasa import spindles_detect

    signal = edfio.read_edf(path).signals[0]
    found = spindles_detect(signal.data, signal.sampling_frequency)
    return () if found is None else found.summary()


def luna(path: Path) -> Sized:
    import lunapi

    project = lunapi.proj(verbose=False)
    project.silence(True)
    night = project.inst("night")
    night.attach_edf(str(path))
    night.proc("SPINDLES per-spindle")
    return night.table("SPINDLES", "CH_F_SPINDLE")
