"""Figures that follow from the DREAMS files alone, whatever our detectors do."""

import numpy as np
import pandas as pd
import pytest

from spindleforge.assessment import Assessment


@pytest.fixture
def devuyst_detections(data_dir):
    files = [data_dir / "dreams" / f"Automatic_detection_excerpt{n}.txt" for n in range(1, 9)]
    times = [np.loadtxt(file, skiprows=1) for file in files]
    return [pd.DataFrame({"channel": "EEG", "onset": t[:, 0], "duration": t[:, 1]}) for t in times]


@pytest.fixture
def evaluate(dreams, devuyst_detections):
    return lambda rule: rule.evaluate(*dreams, devuyst_detections).set_index("recording")


def test_size_of_each_reference(evaluate):
    assert evaluate(Assessment()).n_marks[:6].tolist() == [134, 77, 44, 63, 103, 117]
    assert evaluate(Assessment(scorer="expert1")).n_marks[:6].sum() == 289
    assert evaluate(Assessment(scorer="expert2")).n_marks["pooled"] == 409
    unmerged = evaluate(Assessment.preset("zhuang")).n_marks[:8]
    assert unmerged.tolist() == [167, 112, 49, 69, 142, 159, 18, 48]


def test_scoreboard_figure(dreams, devuyst_detections):
    score = Assessment(require_all_scorers=True).score(*dreams, devuyst_detections)
    assert score == pytest.approx(0.688, abs=5e-4)


def test_devuyst_preset(evaluate):
    pooled = evaluate(Assessment.preset("devuyst")).loc["pooled"]
    assert pooled.tp + pooled.fn == 538
    assert pooled.tp + pooled.fp + pooled.fn + pooled.tn == 6 * 1800
    assert [pooled.recall, pooled.fp_proportion] == pytest.approx([0.703, 0.279], abs=5e-4)


def test_zhuang_preset(evaluate):
    mean = evaluate(Assessment.preset("zhuang")).loc["mean"]
    assert [mean.recall, mean.precision] == pytest.approx([0.664, 0.625], abs=5e-4)
    assert mean.f1 == pytest.approx(2 / (1 / mean.recall + 1 / mean.precision))


@pytest.mark.parametrize(("span", "f1"), [("all", 0.456), ("scored", 0.654)])
def test_agreement_of_the_experts(dreams, span, f1):
    table = Assessment(span=span).agreement(*dreams).set_index("recording")
    assert table.f1["pooled"] == pytest.approx(f1, abs=5e-4)


def test_time_that_nobody_scored_is_left_out_unless_a_paper_counts_it(evaluate):
    assert evaluate(Assessment()).minutes["excerpt7"] < 17
    assert evaluate(Assessment.preset("zhuang")).minutes["excerpt7"] == 30
