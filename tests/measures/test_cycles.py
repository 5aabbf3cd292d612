import pytest

from spindleforge import Hypnogram
from spindleforge.measures import sleep_cycles

NIGHTS = {
    "plain": ("W=10 N2=60 R=20 N2=60 R=20 W=5", [[10, 90], [90, 170]]),
    "the first REM may be brief": ("N2=60 R=1 N2=60 R=20", [[0, 61], [61, 141]]),
    "a later brief REM ends nothing": ("N2=60 R=9 N2=30 R=2 N3=30 R=9", [[0, 69], [69, 140]]),
    "broken REM is one period": (
        "N2=60 R=9 N2=30 R=3 N1=9 W=20 R=3 N2=20",
        [[0, 69], [69, 134], [134, 154]],
    ),
    "REM at sleep onset": ("W=5 R=10 N2=60 R=10", [[5, 85]]),
    "a short rest joins the last cycle": ("N2=60 R=10 N2=10 W=30", [[0, 80]]),
    "a nap without REM": ("W=5 N1=5 N2=20", [[5, 30]]),
    "too little sleep": ("W=5 N2=14 R=10", []),
    "no sleep": ("W=30", []),
}


@pytest.mark.parametrize(("night", "minutes"), NIGHTS.values(), ids=NIGHTS)
def test_cycles(night, minutes):
    labels = []
    for bout in night.split():
        stage, length = bout.split("=")
        labels += [stage] * int(length)
    assert (sleep_cycles(Hypnogram.from_epochs(labels, epoch=60)) / 60).tolist() == minutes
