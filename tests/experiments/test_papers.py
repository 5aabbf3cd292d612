import numpy as np
import pandas as pd
import pytest

from experiments import ahmed, beside, fusion, patti, print_table, zhuang
from spindleforge.core.events import event_table, spans_of
from spindleforge.dsp.spans import merge


def test_a_table_shows_ours_beside_the_published(capsys):
    ours = pd.DataFrame({"f1": [55.68, 7.0], "n": [12, 3]}, ["a", "long"])
    print_table("Title", beside(ours, [[55.22, 10], [np.nan, 4]]))
    assert capsys.readouterr().out.splitlines() == [
        "",
        "Title",
        "",
        "|      |          f1 |       n |",
        "| ---- | ----------: | ------: |",
        "| a    | 55.7 (55.2) | 12 (10) |",
        "| long |     7.0 (-) |   3 (4) |",
    ]


def test_zhuangs_tables_are_copied_consistently():
    recall, precision, fdr, f1 = (
        np.array(zhuang.PUBLISHED[name]) for name in ("recall", "precision", "fdr", "f1")
    )
    np.testing.assert_allclose(precision + fdr, 100, atol=0.02)
    np.testing.assert_allclose(2 * precision * recall / (precision + recall), f1, atol=0.02)


def test_zhuangs_baselines_have_the_published_sensitivity_one_to_one(data_dir, capsys):
    zhuang.main(["--root", str(data_dir / "dreams")])
    table = capsys.readouterr().out.split("Means, one to one")[1].splitlines()[4:8]
    for row in table:
        ours, published = (float(cell.strip("()")) for cell in row.split("|")[2].split())
        assert ours == pytest.approx(published, abs=4)
    assert len(table) == 4


def test_pattis_groups_hold_the_published_numbers_of_marks(dreams):
    X, y = (part[:6] for part in dreams)
    perfect = [event_table(merge(spans_of(m)), r.channels[0]) for r, m in zip(X, y, strict=True)]
    table = patti.by_subject(X, y, perfect)
    assert list(table["TP"]) == list(table["marks"]) == [row[2] for row in patti.TABLE_I]


def test_ahmeds_features_are_higher_in_spindles_than_beside_them(dreams):
    X, y = dreams
    table = ahmed.feature_table(X[:2], y[:2], ahmed.PAPERS_BANDS)
    assert (table.loc["spindles: median"] > 1.2 * table.loc["neighbours: median"]).all()


@pytest.mark.parametrize("experiment", [ahmed, fusion, patti, zhuang])
def test_damaged_data_gives_one_line(experiment, tmp_path):
    (tmp_path / "Visual_scoring1_excerpt1.txt").touch()
    with pytest.raises(SystemExit, match=r"excerpt1\.edf: missing"):
        experiment.main(["--root", str(tmp_path)])
