"""The manual's tables of files and columns equal what a run writes."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

from spindleforge.app.cli import main

MANUAL = Path(__file__).parents[2] / "docs" / "outputs.md"


def documented(heading):
    """The first table under a heading: the other cells, by each name in the first."""
    section = MANUAL.read_text(encoding="utf-8").split(f"\n## {heading}\n")[1]
    lines = re.search(r"(^\|.*\n)+", section, re.MULTILINE)[0].splitlines()[2:]
    rows = [[cell.strip() for cell in line.strip("|").split("|")] for line in lines]
    return {name: row[1:] for row in rows for name in re.findall("`(.+?)`", row[0])}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    settings = "tracking=none dataset.n_recordings=1 by_cycle=true export=[edf,bids] report=false"
    assert main([*settings.split(), f"out={out}"]) == 0
    return out


@pytest.mark.parametrize("table", ["events", "summary", "coupling"])
def test_every_column_is_defined_with_its_unit(out, table):
    defined = {
        name
        for name, (tables, unit, meaning) in documented("Columns").items()
        if table in tables and unit and meaning
    }
    assert set(pd.read_csv(out / f"{table}.csv").columns) == defined


def test_every_file_is_listed(out):
    files = (path for path in out.rglob("*") if path.is_file() and ".resume" not in path.parts)
    names = {path.relative_to(out).as_posix().replace("simulated1", "NAME") for path in files}
    assert set(documented("Files")) ^ names == {
        "agreement.csv",
        "report.html",
        "previous/",
        ".resume/",
    }


def test_every_key_of_the_record_is_listed(out):
    assert set(json.loads((out / "run.json").read_bytes())) == set(documented("run.json"))
