import re

import edfio

from experiments import jin
from spindleforge.datasets.synthetic import simulate


def test_sleep_edf_is_scored_over_the_sleep_period(tmp_path, capsys):
    stages = ["W"] * 2 + ["N2"] * 4 + ["N3"] * 4 + ["W"] * 2
    x = simulate(360, 100, stages=stages)[0].data[0]
    signal = edfio.EdfSignal(x, 100, label="EEG Fpz-Cz", physical_dimension="uV")
    edfio.Edf([signal]).write(tmp_path / "SC4001E0-PSG.edf")
    scored = [edfio.EdfAnnotation(30 * i, 30, f"Sleep stage {s[-1]}") for i, s in enumerate(stages)]
    edfio.Edf([], annotations=scored).write(tmp_path / "SC4001EC-Hypnogram.edf")
    jin.main(["dataset=sleep_edf", f"dataset.root={tmp_path}", "dataset.download=false"])
    printed = capsys.readouterr().out
    assert re.search(r"SC4001, before +\| +- \| +- \| +100.0 \| +100.0 \| +- \| +100.0", printed)
    assert "paper's subject 2, after" in printed
