import numpy as np

from spindleforge.dsp.extents import extents

TWO_HILLS = np.array([0.0, 4, 8, 4, 3, 4, 6, 2, 0])


def reach(peaks, floors):
    return extents(TWO_HILLS, np.array(peaks), np.array(floors, float)).tolist()


def test_borders_are_interpolated_between_samples():
    assert reach([2, 6], [5, 5]) == [[1.25, 2.75], [5.5, 6.25]]


def test_a_peak_inside_an_earlier_extent_is_empty():
    assert reach([2, 6], [1, 5]) == [[0.25, 7.5], [6, 6]]


def test_a_later_extent_stops_at_an_earlier_one():
    assert reach([2, 6], [5, 1]) == [[1.25, 2.75], [4, 7.5]]


def test_extents_end_with_the_signal_and_need_a_peak_above_the_floor():
    assert reach([6, 2], [7, -1]) == [[6, 6], [0, 8]]
