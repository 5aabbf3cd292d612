import pandas as pd
import pytest

from spindleforge.io.atomic import atomic_path, read_csv, write_csv


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def write_half():
        with atomic_path(tmp_path / "events.csv") as private:
            private.write_text("half")
            raise OSError(28, "No space left on device")

    (tmp_path / "events.csv").write_text("old")
    with pytest.raises(OSError, match=r"events\.csv"):
        write_half()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_names_stay_text(tmp_path):
    names = ["=1+1", "'=x", "@a", "-2", "007", "NA", "<b>x</b>", "'quoted'"]
    table = pd.DataFrame({"recording": names * 2000, "=value": -1.5})
    write_csv(table, tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text().startswith("recording,'=value\n'=1+1,-1.5\n")
    pd.testing.assert_frame_equal(read_csv(tmp_path / "table.csv"), table)
