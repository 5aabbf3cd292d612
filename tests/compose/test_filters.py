import numpy as np
import pytest

from spindleforge import InputError, PluginError
from spindleforge.compose import (
    AmplitudeFilter,
    ClusterFilter,
    DurationFilter,
    EnvelopeFilter,
    EventFilter,
)
from spindleforge.compose.filters import rectified_envelope


def kept(estimator, recording):
    return estimator.predict([recording])[0]["number"].tolist()


def test_the_envelope_of_a_sine_is_two_over_pi_of_its_amplitude():
    times = np.arange(2000) / 100
    x = 10 * np.sin(2 * np.pi * 13 * times) + 50 * np.sin(2 * np.pi * 3 * times)
    envelope = rectified_envelope(x, 100, (11, 16), 2.0)
    assert envelope[400:-400] == pytest.approx(20 / np.pi, rel=0.02)


@pytest.mark.parametrize(
    ("drop", "expected"),
    [(0, [0, 1, 2, 3, 4]), (0.19, [0, 1, 2, 3, 4]), (0.2, [0, 2, 3, 4]), (0.6, [2, 4]), (1, [])],
)
def test_the_weakest_share_goes(fixed, bursts, drop, expected):
    recording, spans = bursts([30, 10, 50, 20, 40])
    assert kept(EnvelopeFilter(fixed(spans), drop), recording) == expected


def test_the_envelope_is_averaged_so_length_does_not_count(fixed, bursts):
    recording, _ = bursts([20, 30])
    assert kept(EnvelopeFilter(fixed([[3.5, 5.5], [8.0, 8.3]]), 0.5), recording) == [1]


def test_both_duration_limits_are_included(fixed, bursts):
    spans = [[0.1, 0.59], [1.8, 2.3], [3.3, 5.3], [6.0, 8.01]]
    assert kept(DurationFilter(fixed(spans), (0.5, 2)), bursts([20])[0]) == [1, 2]


def test_amplitude_is_peak_to_peak_in_the_band(fixed, bursts):
    recording, spans = bursts([9, 11, 58, 63])
    assert kept(AmplitudeFilter(fixed(spans)), recording) == [1, 2]
    assert kept(AmplitudeFilter(fixed(spans), band=(20, 30)), recording) == []


def test_filters_nest_and_their_parameters_are_reachable(fixed, bursts):
    recording, spans = bursts([12, 20, 30, 40, 50, 90])
    chain = ClusterFilter(AmplitudeFilter(fixed(spans)))
    assert kept(chain, recording) == [1, 2, 3]
    assert kept(chain.set_params(detector__amplitude=(15, 100)), recording) == [2, 3, 4]


@pytest.mark.parametrize("kind", [EnvelopeFilter, DurationFilter, AmplitudeFilter, ClusterFilter])
def test_no_events_give_an_empty_table_with_its_columns(fixed, bursts, kind):
    (events,) = kind(fixed()).predict([bursts([20])[0]])
    assert events.empty
    assert list(events) == ["channel", "onset", "duration", "stage", "number"]


@pytest.mark.parametrize("detector", ["a7", None, AmplitudeFilter])
def test_what_is_no_detector_is_refused(bursts, detector):
    with pytest.raises(InputError, match="detector must be a detector"):
        EnvelopeFilter(detector).predict([bursts([20])[0]])


def test_indices_in_place_of_a_mask_are_refused(fixed, bursts):
    class Indices(EventFilter):
        def __init__(self, detector):
            self.detector = detector

        def keep(self, signal, spans):
            return np.arange(len(spans))

    recording, spans = bursts([20, 30])
    with pytest.raises(PluginError, match=r"Indices\.keep must return one True or False"):
        Indices(fixed(spans)).predict([recording])
