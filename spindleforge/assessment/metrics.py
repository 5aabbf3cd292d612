"""From counts of hits and errors to rates, per recording, averaged and pooled."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

COUNTS = ["tp", "fp", "fn", "tn", "n_marks", "n_events", "minutes"]
SUMMARY_ROWS = ["mean", "pooled"]


def rates(counts: np.ndarray) -> dict[str, np.ndarray]:
    """Return the rates of counts whose last axis is `COUNTS`. Undefined ones are NaN."""
    tp, fp, fn, tn = np.moveaxis(counts[..., :4].astype(float), -1, 0)
    lead = tp * tn - fp * fn
    return {
        "precision": _ratio(tp, tp + fp),
        "recall": _ratio(tp, tp + fn),
        "f1": _ratio(2 * tp, 2 * tp + fp + fn),
        "fdr": _ratio(fp, tp + fp),
        "fp_proportion": _ratio(fp, tp + fn),
        "specificity": _ratio(tn, tn + fp),
        "accuracy": _ratio(tp + tn, tp + fp + fn + tn),
        "kappa": _ratio(2 * lead, (tp + fp) * (fp + tn) + (tp + fn) * (fn + tn)),
        "mcc": _ratio(lead, np.sqrt((tp + fp) * (tp + fn) * (tn + fp) * (tn + fn))),
    }


def averaged(
    counts: np.ndarray, average: str, weights: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    """Return the rates of a set of recordings, from a row of `COUNTS` for each.

    `weights` says how often each recording counts; several rows of it give several results.
    """
    weights = np.ones(len(counts)) if weights is None else weights
    if average == "pooled":
        return rates(weights @ counts)
    means = {name: defined_mean(values, weights) for name, values in rates(counts).items()}
    if average == "mean_rates":
        precision, recall = means["precision"], means["recall"]
        harmonic = _ratio(2 * precision * recall, precision + recall)
        means["f1"] = np.where(means["f1"] == 0, 0.0, harmonic)
    return means


def metrics_table(names: Sequence[str], counts: np.ndarray, average: str) -> pd.DataFrame:
    """Return a row per recording, then ``mean`` and ``pooled``."""
    rows = np.vstack([counts, defined_mean(counts.T), counts.sum(axis=0)])
    mean = averaged(counts, "mean" if average == "pooled" else average)
    table = pd.DataFrame(rows, columns=COUNTS).assign(**rates(rows))
    table.loc[len(counts), list(mean)] = [float(value) for value in mean.values()]
    table.insert(0, "recording", [*names, *SUMMARY_ROWS])
    return table[["recording", *COUNTS[:4], *mean, *COUNTS[4:]]]


def defined_mean(values: np.ndarray, weights: np.ndarray | float = 1.0) -> np.ndarray:
    """Return the mean of the last axis without its NaNs; NaN, quietly, if that leaves nothing."""
    return _ratio(np.nansum(weights * values, -1), np.sum(weights * ~np.isnan(values), -1))


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return np.divide(top, bottom, out=np.full(np.shape(top), np.nan), where=bottom > 0)
