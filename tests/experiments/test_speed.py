import numpy as np
import pytest

import spindleforge as sf
from experiments import speed
from experiments._timing import cost_of, run_command
from spindleforge.datasets.synthetic import simulate


def test_recordings_of_any_rate_are_laid_end_to_end_and_repeated():
    X = [
        sf.Recording(np.full(10 * rate, level), rate, unit="uV")
        for rate, level in [(50, 5), (200, 9)]
    ]
    samples = speed.end_to_end(X, 40, 256)
    assert len(samples) == 40 * 256
    assert samples[5 * 256 :: 10 * 256] == pytest.approx([5, 9, 5, 9], rel=0.01)


def test_a_tool_is_charged_for_its_own_memory_and_does_the_whole_work(tmp_path):
    path, detector = tmp_path / "night.edf", sf.make_detector("rms")
    speed.write_edf(path, simulate(300, 256)[0].data, 256)
    ballast = np.ones(100_000_000)
    cost = cost_of("ours", path, detector, repeats=1)
    assert cost.events == len(sf.detect(path, detector=detector)) > 0
    assert 50 < cost.megabytes < ballast.nbytes / 1e6


def test_a_failed_command_is_not_timed(tmp_path):
    with pytest.raises(SystemExit, match="no detector 'nonesuch'"):
        run_command("detector=nonesuch", cwd=tmp_path, watch_memory=True)
