import pytest

import spindleforge as sf
from experiments import scoreboard


def test_it_rewrites_the_table_of_a_page_and_names_what_fails(data_dir, dreams, tmp_path, capsys):
    page = tmp_path / "page.md"
    page.write_text("Before\n<!-- scoreboard -->\nstale\n<!-- /scoreboard -->\nAfter\n")
    root = str(data_dir / "dreams")
    scoreboard.main(["nir", "adaptive", "nothing", "--root", root, "--write", str(page)])
    lines = page.read_text().splitlines()
    assert (lines[0], lines[-1]) == ("Before", "After")
    assert "stale" not in lines
    best, second = ([c.strip() for c in line.split("|")] for line in lines if line[:3] == "| `")
    assert (best[1], second[1]) == ("`adaptive`", "`nir`")
    X, y = dreams
    assert best[2] == f"{sf.make_detector('adaptive').score(X[:6], y[:6]):.3f}"
    assert float(second[6]) > float(second[2])
    assert "nothing is left out" in capsys.readouterr().err


def test_a_page_without_a_place_for_the_table_is_refused_at_once(tmp_path):
    (tmp_path / "page.md").write_text("No table")
    with pytest.raises(SystemExit):
        scoreboard.main(["--write", str(tmp_path / "page.md")])
