"""One recording's events in the forms that viewers and other tools read."""

import csv
import io
import json
import os
import warnings
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spindleforge.core.errors import InputError, InputWarning
from spindleforge.core.events import COLUMNS
from spindleforge.io.atomic import atomic_path, to_csv, write_text

_NO_DATE = datetime(1985, 1, 1)  # EDF's earliest, which its readers know as "anonymised"
_EDF_TEXT_BYTES = 40  # pyedflib cuts the rest off, in mid-letter if need be
_BIDS_COLUMNS = {
    "trial_type": "The kind of event.",
    "channel": "The channel in which the event was detected.",
    "stage": "The sleep stage at the event's centre: W, N1, N2, N3, R, or ? for unscored.",
}


def write_edf_annotations(
    path: str | os.PathLike[str],
    events: pd.DataFrame,
    *,
    start: datetime | None = None,
    label: str = "spindle",
) -> None:
    """Write an EDF+ file that holds annotations only, and nothing about the patient.

    Parameters
    ----------
    path : path-like
        The file to write.
    events : DataFrame
        One recording's events. Times are kept to 0.1 ms.
    start : datetime, optional
        The recording's ``start``, by which a viewer aligns the two files.
    label : str
        The text of each annotation. The channel follows as EDF+ links it: ``spindle@@C3-M2``.
    """
    import pyedflib

    events = _of_one_recording(events, path)
    start = start or _NO_DATE
    # The header holds whole seconds, so the rest of the start goes into the onsets.
    onsets = events["onset"] + start.microsecond / 1e6
    whole = _texts(events, label, "@@")
    texts = [text.encode()[:_EDF_TEXT_BYTES].decode(errors="ignore") for text in whole]
    if texts != whole:
        message = f"{path}: annotations are cut to {_EDF_TEXT_BYTES} bytes; use shorter labels."
        warnings.warn(message, InputWarning, stacklevel=2)
    annotations = list(zip(onsets, events["duration"], texts, strict=True))
    with atomic_path(path) as private:
        with pyedflib.EdfWriter(str(private), 0) as writer:
            writer.setStartdatetime(start.replace(microsecond=0))
            for annotation in annotations or [(0, -1, "")]:
                writer.writeAnnotation(*annotation)
        if not annotations:
            # A file needs one data record, which pyedflib writes only for an annotation.
            private.write_bytes(private.read_bytes().replace(b"\0+0\x14\x14", bytes(5)))


def write_bids_events(
    path: str | os.PathLike[str], events: pd.DataFrame, *, label: str = "spindle"
) -> None:
    """Write a BIDS ``*_events.tsv`` with all the table's columns, and its JSON sidecar.

    Parameters
    ----------
    path : path-like
        The ``.tsv`` file to write.
    events : DataFrame
        One recording's events.
    label : str
        The value of ``trial_type``.
    """
    if Path(path).suffix != ".tsv":
        raise InputError(f"{path}: BIDS events are tab-separated; end the name with _events.tsv.")
    table = _of_one_recording(events, path).assign(trial_type=label)
    first = ["onset", "duration", "trial_type", "channel"]
    table = table[first + [name for name in table if name not in (*first, "recording")]]
    sidecar = {
        name: {"Description": _BIDS_COLUMNS.get(name, f"The column {name} of spindleforge.")}
        for name in table.columns[2:]
    }
    with atomic_path(path) as private, private.open("w", encoding="utf-8", newline="") as file:
        rows = csv.reader(io.StringIO(to_csv(table)))
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerows([cell or "n/a" for cell in row] for row in rows)
    write_text(json.dumps(sidecar, indent=2) + "\n", Path(path).with_suffix(".json"))


def to_mne_annotations(events: pd.DataFrame, raw: Any = None, *, label: str = "spindle") -> Any:
    """Return ``mne.Annotations`` for ``raw.set_annotations``, timed from the first sample.

    Parameters
    ----------
    events : DataFrame
        One recording's events.
    raw : mne.io.Raw, optional
        If given, each event is tied to its channel where the Raw has one of that name.
    label : str
        The first tag of each description; the channel is the second: ``spindle/C3-M2``.
    """
    try:
        import mne
    except ImportError:
        raise InputError("MNE annotations need MNE; pip install 'spindleforge[mne]'.") from None
    events = _of_one_recording(events, "events")
    known = () if raw is None else raw.ch_names
    return mne.Annotations(
        events["onset"].to_numpy(float),
        events["duration"].to_numpy(float),
        _texts(events, label, "/"),
        ch_names=[[channel] if channel in known else [] for channel in events["channel"]],
    )


def _of_one_recording(events: pd.DataFrame, target: object) -> pd.DataFrame:
    if not (isinstance(events, pd.DataFrame) and set(COLUMNS) <= set(events.columns)):
        raise InputError(f"{target}: events must be a table with channel, onset and duration.")
    times = events[["onset", "duration"]].apply(pd.to_numeric, errors="coerce").astype(float)
    if not (np.isfinite(times) & (times >= 0)).all(axis=None):
        raise InputError(f"{target}: each onset and duration must be a number of at least 0 s.")
    if "recording" in events and events["recording"].nunique() > 1:
        raise InputError(
            f"{target}: the events are of {events['recording'].nunique()} recordings; "
            "export each group of events.groupby('recording') by itself."
        )
    events = events.assign(**times, channel=events["channel"].fillna(""))
    return events.sort_values("onset", kind="stable")


def _texts(events: pd.DataFrame, label: str, separator: str) -> list[str]:
    return [f"{label}{separator}{channel}" if channel else label for channel in events["channel"]]
