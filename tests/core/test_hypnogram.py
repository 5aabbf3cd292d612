import pytest

from spindleforge import Hypnogram, InputError


def test_stages_by_time_span_and_epoch():
    hypnogram = Hypnogram([60, 10, 30], [30, 20, 10], ["R", "N2", "N3"])
    assert list(hypnogram.stage_at([0, 10, 30, 40, 89.9, 90])) == ["?", "N2", "N3", "?", "R", "?"]
    assert hypnogram.spans(["N2", "N3"]).tolist() == [[10, 40]]
    assert list(hypnogram.epochs(30)) == ["N2", "?", "R"]
    assert hypnogram.to_frame().values.tolist()[0] == [10, 20, "N2"]


def test_an_empty_hypnogram_is_unscored():
    assert list(Hypnogram([], [], []).stage_at([5])) == ["?"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0], [30], [2]), "'2' is no stage"),
        (([0, 10], [30, 30], ["W", "R"]), "overlap at 10 s"),
        (([0], [-1], ["W"]), "negative"),
        (([0, 30], [30], ["W"]), "one onset"),
    ],
)
def test_bad_hypnograms_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Hypnogram(*arguments)
