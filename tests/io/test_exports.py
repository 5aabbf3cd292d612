import csv
import json
from datetime import datetime

import edfio
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from spindleforge import InputError, InputWarning
from spindleforge.io.exports import to_mne_annotations, write_bids_events, write_edf_annotations

EVENTS = pd.DataFrame(
    {
        "channel": ["C4", "C3-M2", "Stirn ü"],
        "onset": [28_799.1234, 1.5, 7.0],
        "duration": [0.5, 1.25, 2.0],
        "frequency": [13.0, np.nan, 12.0],
    }
)


def test_edf_annotations_read_back(tmp_path):
    path, start = tmp_path / "Müller [1].edf", datetime(2002, 3, 2, 22, 30, 0, 250_000)
    write_edf_annotations(path, EVENTS, start=start)
    edf = edfio.read_edf(path)
    onsets, durations, texts = zip(*edf.annotations, strict=True)
    assert edf.startdatetime == datetime(2002, 3, 2, 22, 30)
    assert_allclose(onsets, [1.75, 7.25, 28_799.3734], rtol=0, atol=1e-4)
    assert durations == (1.25, 2.0, 0.5)
    assert texts == ("spindle@@C3-M2", "spindle@@Stirn ü", "spindle@@C4")
    assert edf.local_patient_identification == "X X X X"


@pytest.mark.parametrize("count", [0, 5000])
def test_edf_holds_any_number_of_events(tmp_path, count):
    mne = pytest.importorskip("mne")
    label = "EEG C3-A2"
    events = pd.DataFrame({"channel": label, "onset": np.arange(count) * 2.0, "duration": 1.0})
    write_edf_annotations(tmp_path / "a.edf", events)
    assert_allclose(mne.read_annotations(tmp_path / "a.edf").onset, events["onset"])
    texts = [annotation.text for annotation in edfio.read_edf(tmp_path / "a.edf").annotations]
    assert texts == [f"spindle@@{label}"] * count


def test_a_long_text_is_cut_between_letters(tmp_path):
    with pytest.warns(InputWarning, match="cut to 40 bytes"):
        write_edf_annotations(tmp_path / "a.edf", EVENTS.assign(channel="ü" * 30))
    assert edfio.read_edf(tmp_path / "a.edf").annotations[0].text == "spindle@@" + "ü" * 15


def test_bids_events_read_back(tmp_path):
    write_bids_events(tmp_path / "sub-1_events.tsv", EVENTS.assign(recording="a", note="=1+1"))
    with (tmp_path / "sub-1_events.tsv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file, delimiter="\t")
    assert header == ["onset", "duration", "trial_type", "channel", "frequency", "note"]
    assert rows[0] == ["1.5", "1.25", "spindle", "C3-M2", "n/a", "'=1+1"]
    assert [row[0] for row in rows[1:]] == ["7", "28799.1234"]
    assert list(json.loads((tmp_path / "sub-1_events.json").read_text())) == header[2:]


def test_mne_annotations_land_on_their_samples_in_a_cropped_raw():
    mne = pytest.importorskip("mne")
    data = np.zeros((1, 3000))
    data[0, 1150:1275] = 1
    raw = mne.io.RawArray(data, mne.create_info(["C3-M2"], 100.0), verbose="error")
    raw.set_meas_date(0).crop(10)
    raw.set_annotations(to_mne_annotations(EVENTS[1:], raw))
    assert list(raw.annotations.description) == ["spindle/C3-M2", "spindle/Stirn ü"]
    assert list(raw.annotations.ch_names) == [("C3-M2",), ()]
    first = mne.events_from_annotations(raw, verbose="error")[0][0, 0] - raw.first_samp
    assert raw.get_data()[0, first - 1 : first + 1].tolist() == [0, 1]


@pytest.mark.parametrize("write", [write_edf_annotations, write_bids_events])
@pytest.mark.parametrize(
    ("events", "cause"),
    [
        (EVENTS.assign(recording=["a", "b", "b"]), "2 recordings"),
        (EVENTS.drop(columns="onset"), "must be a table"),
        (EVENTS.assign(onset=[1, np.nan, 2]), "must be a number"),
    ],
)
def test_bad_events_write_nothing(tmp_path, write, events, cause):
    with pytest.raises(InputError, match=cause):
        write(tmp_path / "a.tsv", events)
    assert not list(tmp_path.iterdir())
