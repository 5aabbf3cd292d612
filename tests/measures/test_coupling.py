import numpy as np
import pandas as pd
import pytest

from spindleforge import Hypnogram, InputError, Recording
from spindleforge.core.events import event_table
from spindleforge.measures import couple, slow_oscillations

T = np.arange(40_000) / 100
PERIOD = 1.25
BURSTS = np.arange(10, 390, 10.0)
# A 0.8 Hz wave that peaks at each of BURSTS, and swells from 20 to 140 µV around them.
SLOW = np.cos(2 * np.pi * T / PERIOD) * (10 + 60 * np.cos(np.pi * T / 10) ** 8)


@pytest.fixture
def night(spindle, noise):
    def make(peaks, slow=SLOW, **fields):
        x = slow + noise(len(T), 0.1) + sum(spindle(T, peak - 0.3, 0.6) for peak in peaks)
        events = event_table(np.column_stack([peaks - 0.3, peaks + 0.3]), "EEG")
        return Recording(x, 100, unit="uV", **fields), events

    return make


def test_the_largest_quarter_of_the_waves_are_found(night):
    waves = slow_oscillations(night(BURSTS)[0])
    assert len(waves) == pytest.approx(400 / PERIOD / 4, abs=2)
    assert waves.duration.to_numpy() == pytest.approx(PERIOD, abs=0.03)
    assert waves.amplitude.max() == pytest.approx(135, rel=0.05)
    # Each starts as the signal turns negative, a quarter period after a peak.
    assert (waves.onset[1:-1] % PERIOD).to_numpy() == pytest.approx(PERIOD / 4, abs=0.03)


def test_waves_are_sought_in_clean_n2_and_n3_only(night):
    hypnogram = Hypnogram.from_epochs(["W", "N2", "R", "N3"], epoch=100)
    waves = slow_oscillations(night(BURSTS, hypnogram=hypnogram)[0].excluding([300, 350]))
    assert set(waves.onset // 50) == {2, 3, 7}


@pytest.mark.parametrize("phase", [-150, -60, 0, 45, 180])
def test_a_known_phase_is_recovered(night, phase):
    events, table = couple(*night(BURSTS + PERIOD * phase / 360))
    row = table.iloc[0]
    for found in (events.so_phase.to_numpy(), row.mean_phase):
        assert (found - phase + 180) % 360 - 180 == pytest.approx(0, abs=6)
    assert (row.spindles, row.coupled, row.coupled_share) == (38, 38, 1)
    assert row.chance_share == pytest.approx(0.25, abs=0.01)
    assert row.strength > 0.99
    assert row.null_strength == pytest.approx(np.sqrt(np.pi / 38) / 2, rel=0.1)  # Rayleigh's mean
    assert row.strength_z > 5
    assert row.p_value == 0.001


def test_spindles_at_every_phase_are_not_locked(night):
    row = couple(*night(BURSTS + PERIOD * np.linspace(-0.5, 0.5, 38, endpoint=False)))[1].iloc[0]
    assert row.coupled == 38
    assert row.strength < 0.05
    assert row.p_value > 0.5


def test_overlap_is_the_share_of_the_spindle_inside_waves(night):
    # Around a peak at 100 s lie the waves from 99.06 to 101.56 s.
    events = couple(*night(np.array([100.0, 105.0, 111.56])))[0]
    assert events.so_overlap.tolist() == pytest.approx([1, 0, 0.5], abs=0.05)
    assert events.so_phase[:2].isna().tolist() == [False, True]


def test_chance_follows_the_stage_that_the_spindles_are_in(night):
    hypnogram = Hypnogram.from_epochs(["N2", "N3"], epoch=200)
    slow = SLOW * np.where(T < 200, 0.05, 1)
    for peaks, chance in ((BURSTS[:10], 0), (BURSTS[-10:], 0.5)):
        table = couple(*night(peaks, slow, hypnogram=hypnogram))[1]
        assert table.chance_share[0] == pytest.approx(chance, abs=0.02)


def test_p_values_are_uniform_without_coupling(noise):
    drift = np.cumsum(noise(30_000, 3))
    recording = Recording(drift + noise(30_000, 10, seed=1), 100, unit="uV").cached()
    rng = np.random.default_rng(0)
    tables = [
        event_table(rng.uniform(1, 298, (80, 1)) + np.array([0, 0.5]), "EEG") for _ in range(40)
    ]
    p = np.array([couple(recording, events, n_shuffles=99)[1].p_value[0] for events in tables])
    assert 0.35 < p.mean() < 0.65
    assert (p <= 0.05).sum() <= 5


def test_the_seed_decides_the_shuffles(night):
    first, again, other = (couple(*night(BURSTS), random_state=seed)[1] for seed in (0, 0, 1))
    pd.testing.assert_frame_equal(first, again)
    assert first.null_strength[0] != other.null_strength[0]


def test_a_dead_channel_and_no_spindles_give_missing_values():
    recording = Recording([SLOW + 1e-3 * T, 0 * T], 100, ["EEG", "dead"], unit="uV")
    events, table = couple(recording, event_table())
    assert {"so_overlap", "so_phase"} <= set(events.columns)
    assert table[["strength", "p_value", "coupled_share"]].isna().all(axis=None)
    assert table.so_density.isna().tolist() == [False, True]


@pytest.mark.parametrize("wrong", [{"percentile": 101}, {"n_shuffles": 0}])
def test_bad_settings_are_refused(night, wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        couple(*night(BURSTS), **wrong)
