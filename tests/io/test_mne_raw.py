import pickle
import sys
from datetime import UTC, datetime

import pytest
from numpy.testing import assert_allclose

from spindleforge import InputError, read_recording

mne = pytest.importorskip("mne")


@pytest.fixture
def x(noise):
    return noise(8000).reshape(4, -1)


@pytest.fixture
def raw(x):
    info = mne.create_info(["C3", "M2", "C4", "Cz"], 100.0, ["eeg", "eeg", "eeg", "misc"])
    raw = mne.io.RawArray(x / 1e6, info, verbose="error")
    return raw.set_meas_date(datetime(2020, 1, 1, 23, tzinfo=UTC))


def test_a_raw_is_in_volts(raw, x):
    assert_allclose(read_recording(raw).data[0], x[0] - x[1])
    assert read_recording(raw, "eeg").channels == ["C3", "C4"]


def test_bad_channels_and_spans_are_left_out_also_after_a_crop(raw):
    raw.info["bads"] = ["C3"]
    texts, labels = ["BAD_move", "bad pop", "arousal"], [[], ["M2"], []]
    raw.set_annotations(mne.Annotations([6, 9, 12], [1, 1, 1], texts, ch_names=labels)).crop(5)
    assert read_recording(raw).channels == ["C4"]
    recording = read_recording(raw, ["C4", "C4-M2"])
    assert recording.start == datetime(2020, 1, 1, 23, 0, 5)
    assert recording.excluded_in("C4").tolist() == [[1, 2]]
    assert recording.excluded_in("C4-M2").tolist() == [[1, 2], [4, 5]]
    with pytest.raises(InputError, match="bads"):
        read_recording(raw, "C3")


def test_a_fif_file_is_a_small_handle(raw, x, tmp_path):
    raw.info["subject_info"] = {"last_name": "Harriet"}
    raw.save(tmp_path / "night_raw.fif", verbose="error")
    pickled = pickle.dumps(read_recording(tmp_path / "night_raw.fif", "C4"))
    assert len(pickled) < 2000
    assert b"Harriet" not in pickled
    assert_allclose(pickle.loads(pickled).data[0], x[2], rtol=1e-6)


def test_brainvision_lists_its_data_file(x, tmp_path):
    x.T.astype("<f4").tofile(tmp_path / "night.eeg")
    (tmp_path / "night.vmrk").write_text("Brain Vision Data Exchange Marker File, Version 1.0\n")
    (tmp_path / "night.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=night.eeg\n"
        "MarkerFile=night.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        "NumberOfChannels=4\nSamplingInterval=10000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        "[Channel Infos]\nCh1=O1,,1,uV\nCh2=O2,,1,uV\nCh3=Cz,,1,uV\nCh4=Fz,,1,uV\n[Comment]\n"
    )
    recording = read_recording(tmp_path / "night.vhdr")
    assert [path.name for path in recording.paths] == ["night.vhdr", "night.eeg"]
    assert_allclose(recording.data[0], x[2], rtol=1e-6)


def test_microvolts_that_mne_took_for_volts_are_refused(write_edf, x):
    raw = mne.io.read_raw_edf(write_edf([("C3", 100, x[0])], unit="UV"), verbose="error")
    if raw.get_data().std() > 1:
        with pytest.raises(InputError, match="set unit"):
            _ = read_recording(raw).data
    else:
        assert_allclose(read_recording(raw).data[0], x[0], atol=0.01)


def test_a_damaged_file_and_a_missing_mne_are_named(tmp_path, monkeypatch):
    (tmp_path / "night_raw.fif").write_bytes(b"nothing")
    with pytest.raises(InputError, match=r"night_raw\.fif: cannot be read"):
        read_recording(tmp_path / "night_raw.fif")
    monkeypatch.setitem(sys.modules, "mne", None)
    with pytest.raises(InputError, match=r"spindleforge\[mne\]"):
        read_recording(tmp_path / "night_raw.fif")
