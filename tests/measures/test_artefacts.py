import numpy as np
import pytest

from spindleforge import InputError, Recording, detect
from spindleforge.core.events import event_table, spans_of
from spindleforge.dsp.spans import overlap
from spindleforge.measures import exclude_artefacts, summarize

T = np.arange(60_000) / 200
INSIDE = (T >= 100.5) & (T < 109.5)


@pytest.fixture
def eeg(spindle, noise):
    """Large slow waves and spindles, neither of which is an artefact."""
    spindles = sum(spindle(T, onset, size=80) for onset in range(5, 295, 20))
    return 150 * np.sin(2 * np.pi * 0.7 * T) + spindles + noise(len(T), 4)


def test_clean_sleep_loses_nothing(eeg):
    assert not len(exclude_artefacts(Recording(eeg, 200)).excluded_in("EEG"))


@pytest.mark.parametrize("cause", ["extreme amplitude", "muscle", "flat"])
def test_an_artefact_is_excluded_from_its_channel_alone_and_reported(eeg, noise, cause):
    spoiled = {
        "extreme amplitude": eeg + INSIDE * 900 * np.sin(2 * np.pi * T),
        "muscle": eeg + INSIDE * noise(len(T), 25, seed=1),
        # A loose electrode: the signal fades to the amplifier's own noise.
        "flat": eeg * np.interp(T, [99, 99.8, 110.2, 111], [1, 0, 0, 1]) + noise(len(T), 0.05),
    }[cause]
    original = Recording([spoiled, eeg], 200, ["C3", "C4"])
    cleaned = exclude_artefacts(original)
    assert cleaned.excluded_in("C3").tolist() == [[99.5, 110.5]]
    assert f"{cause} 0.2" in cleaned.notes[0]
    assert summarize(cleaned, event_table()).minutes_excluded.tolist() == pytest.approx(
        [11 / 60, 0]
    )
    assert not original.excluded
    assert not original.notes


def test_events_in_an_artefact_go_and_the_others_stay(eeg, noise):
    recording = Recording(eeg + INSIDE * noise(len(T), 25, seed=1), 200)
    before, after = (
        spans_of(detect(r, detector="nir")) for r in (recording, exclude_artefacts(recording))
    )
    assert overlap(before, [100, 110]).any()
    assert not overlap(after, [100, 110]).any()
    assert len(after) == 14


def test_a_gap_is_not_counted_again_and_does_not_make_its_neighbours_muscle(eeg):
    eeg[(T > 40) & (T < 200)] = np.nan
    assert not len(exclude_artefacts(Recording(eeg, 200)).excluded_in("EEG"))


def test_artefacts_after_a_pause_are_in_true_time(eeg, noise):
    channel = Recording(eeg + INSIDE * noise(len(T), 25, seed=1), 200).channel("EEG")
    paused = Recording.from_channels([channel], 300, [[0, 50], [1050, 1300]])
    assert exclude_artefacts(paused).excluded_in("EEG").tolist() == [[1099.5, 1110.5]]


def test_a_rate_too_low_for_muscle_is_noted(eeg):
    assert "too low" in exclude_artefacts(Recording(eeg[::4], 50)).notes[0]


def test_bad_limits_are_refused(eeg):
    with pytest.raises(InputError, match="muscle_ratio"):
        exclude_artefacts(Recording(eeg, 200), muscle_ratio=0.5)
