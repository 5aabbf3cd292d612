import io

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from scipy.signal import welch

from spindleforge import Hypnogram, InputError, Recording, report
from spindleforge.core.events import event_table
from spindleforge.measures import couple, summarize

T = np.arange(60_000) / 100
NOISE = np.random.default_rng(0).standard_normal(len(T))


def test_the_spectrum_is_welchs_by_stage():
    x = NOISE * np.where(T < 300, 10, 30)
    recording = Recording(x, 100, hypnogram=Hypnogram.from_epochs(["W", "N3"], epoch=300))
    (axes,) = report.plot_spectrum(recording).axes
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["W", "N3"]
    for line, half in zip(axes.lines, np.split(x, 2), strict=True):
        expected = np.interp(line.get_xdata(), *welch(half, 100, nperseg=400))
        assert line.get_ydata() == pytest.approx(10 * np.log10(expected), abs=0.01)


def test_the_spectrum_ends_where_the_files_rate_does():
    (line,) = report.plot_spectrum(Recording(20 * NOISE, 50)).axes[0].lines
    assert line.get_xdata()[np.isfinite(line.get_ydata())].max() == 20


def test_spindles_of_any_phase_average_to_their_own_shape():
    centres, phases = np.arange(10, 590, 10), np.random.default_rng(0).uniform(0, 7, 58)
    waves = (
        20 * np.exp(-(((T - c) / 0.3) ** 2)) * np.cos(2 * np.pi * 14 * (T - c) + phase)
        for c, phase in zip(centres, phases, strict=True)
    )
    events = event_table(centres[:, None] + np.array([-0.5, 0.5]), "EEG")
    (line,) = (
        report.plot_average(Recording(sum(waves) + NOISE, 100, unit="uV"), events).axes[0].lines
    )
    lags = line.get_xdata()
    expected = -20 * np.exp(-((lags / 0.3) ** 2)) * np.cos(2 * np.pi * 14 * lags)
    assert line.get_label() == "fast (n = 58)"
    assert line.get_ydata() == pytest.approx(expected, abs=2)


def test_density_over_time_counts_analysed_minutes_only():
    recording = Recording(20 * NOISE, 100).excluding([[60, 90], [120, 180]])
    events = event_table([[t, t + 1] for t in (10, 20, 100, 110, 590)], "EEG")
    (steps,) = report.plot_hypnogram(recording, events).axes[0].patches
    assert steps.get_data().values == pytest.approx([2, 4, np.nan, *[0] * 6, 1], nan_ok=True)


def test_an_event_after_a_pause_is_drawn_in_true_time_and_the_pause_is_blank():
    stored = Recording(20 * NOISE, 100)
    paused = Recording.from_channels([stored.channel("EEG")], 600, [[0, 300], [1000, 1300]])
    figure = report.plot_event(paused, {"channel": "EEG", "onset": 1001.0, "duration": 1.0})
    times, raw = figure.axes[0].lines[0].get_data()
    assert np.isnan(raw[times < 999.99]).all()
    assert raw[times > 1000.005][:300] == pytest.approx(20 * NOISE[30_001:30_301], abs=1e-3)


def test_each_histogram_holds_every_spindle(judged):
    events = judged[2].copy()
    events.loc[0, "sigma_amplitude"] = 1e6
    for axes in report.plot_measures(events).axes:
        assert axes.patches[-1].get_data().values.sum() == len(events)


def test_the_mean_phase_is_circular():
    (axes,) = report.plot_coupling(pd.DataFrame({"so_phase": [160, -170, np.nan]})).axes
    assert axes.lines[1].get_xdata()[0] == pytest.approx(175)


@pytest.mark.parametrize("count", [0, 1])
def test_few_events_and_odd_names_can_be_drawn_and_leave_the_settings_alone(judged, count):
    recording = judged[0].replace(name=r"$\x$ _a")
    events = couple(recording, judged[2][:count])[0].assign(recording=recording.name)
    before = dict(mpl.rcParams)
    figures = [
        report.plot_hypnogram(recording, events),
        report.plot_cohort([recording], events),
        report.plot_average(recording, events),
        report.plot_measures(events),
        report.plot_coupling(events),
        report.plot_cooccurrence(events),
        report.plot_densities(summarize(recording, events, by_cycle=True)),
    ]
    for figure in figures:
        figure.savefig(io.BytesIO(), format="svg")
    assert dict(mpl.rcParams) == before


def test_a_table_without_measures_is_told_where_to_get_them():
    with pytest.raises(InputError, match=r"measures\.measure"):
        report.plot_measures(event_table())
