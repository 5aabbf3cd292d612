"""The two ways to run the checks: all at once, or one pytest case each."""

from collections.abc import Collection, Iterable
from functools import partial
from typing import Any

from spindleforge.core.errors import InputError
from spindleforge.registry import suggest
from spindleforge.testing import _behaviour, _protocol
from spindleforge.testing._trial import Check, Trial

CHECKS = {check.name: check for check in (*_protocol.CHECKS, *_behaviour.CHECKS)}


def check_detector(detector: Any, *, skip: Collection[str] = ()) -> None:
    """Check on simulated EEG that a detector works wherever a built-in one does.

    Parameters
    ----------
    detector : estimator or str
        An instance, which is left untouched, or the name of an installed detector.
    skip : list of str
        The names of checks that do not apply, such as `channels` after re-referencing.

    Raises
    ------
    AssertionError
        Lists each failed check, with what was found and what to change.
    """
    trial, checks, failures = Trial(detector), _chosen(skip), []
    for check in checks:
        try:
            check(trial)
        except AssertionError as failure:
            failures.append(failure)
    if failures:
        heading = f"{trial.name} fails {len(failures)} of {len(checks)} checks."
        raise AssertionError("\n".join(map(str, [heading, *failures]))) from failures[0].__cause__


def parametrize_with_checks(detectors: Iterable[Any], *, skip: Collection[str] = ()) -> Any:
    """Run a pytest function once per detector and check. Arguments are as in `check_detector`.

    Examples
    --------
    >>> @parametrize_with_checks(["rms"])
    ... def test_detector(check):
    ...     check()
    """
    import pytest

    cases = [
        pytest.param(partial(check, trial), id=f"{trial.name}-{check.name}")
        for trial in map(Trial, detectors)
        for check in _chosen(skip)
    ]
    return pytest.mark.parametrize("check", cases)


def _chosen(skip: Collection[str]) -> list[Check]:
    skipped = {skip} if isinstance(skip, str) else set(skip)
    for name in skipped - set(CHECKS):
        raise InputError(f"There is no check {name!r} to skip; {suggest(name, CHECKS)}")
    return [check for name, check in CHECKS.items() if name not in skipped]
