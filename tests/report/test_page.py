import re

import numpy as np
import pandas as pd
import pytest

from spindleforge.report import page


def cells(markup):
    return re.findall(r"<td[^>]*>(.*?)</td>", markup)


@pytest.mark.parametrize(
    "block",
    [
        page.text,
        page.code,
        lambda name: page.bullets([name]),
        lambda name: page.cards({name: name}),
        lambda name: page.grid(name),
        lambda name: page.folded(name, name),
        lambda name: page.table(pd.DataFrame({name: [name]}), name),
    ],
)
def test_a_name_stays_text(tmp_path, block):
    name = "<b>x</b>"
    path = page.write_page(tmp_path / "a.html", name, [page.section(name, block(name))])
    written = path.read_text(encoding="utf-8")
    assert name not in written
    assert written.split("</h2>")[1].count("&lt;b&gt;x&lt;/b&gt;") >= 1


@pytest.mark.parametrize(
    ("values", "shown"),
    [
        ([0.5, 0.0, 1.25, 0.12345], ["0.500", "0.000", "1.250", "0.123"]),
        ([13.04, np.nan, 1234.5], ["13.0", "–", "1,234.5"]),
        ([0.1, 0.2, 1e-6], ["0.100", "0.200", "1e-06"]),
        (pd.array([1200, None], dtype="Int64"), ["1,200", "–"]),
        ([True, False], ["yes", "no"]),
    ],
)
def test_numbers_are_written_for_reading(values, shown):
    assert cells(page.table(pd.DataFrame({"a": values}))) == shown


def test_a_long_table_says_that_it_is_cut():
    markup = page.table(pd.DataFrame({"a": range(5)}), max_rows=2)
    assert cells(markup) == ["0", "1"]
    assert "The first 2 of 5 rows" in markup


def test_an_empty_section_is_left_out(tmp_path):
    sections = [page.section("Kept", page.text("words")), page.section("Dropped", None)]
    written = page.write_page(tmp_path / "a.html", "Title", sections).read_text(encoding="utf-8")
    assert (written.count("Kept"), written.count("Dropped")) == (2, 0)
