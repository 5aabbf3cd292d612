"""Memory for results that a search would otherwise compute again for every candidate."""

import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable, Hashable
from itertools import count
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

_BUDGET = 2**29
"""Bytes that all memos of a process hold together, so that a large cohort cannot fill memory."""

_entries: OrderedDict[tuple[int, Hashable], tuple[Any, int]] = OrderedDict()
_lock = threading.RLock()
_owners = count()


class Memo:
    """Results by key. The least recently used go first, and all go when the memo does."""

    def __init__(self) -> None:
        self._owner = next(_owners)
        weakref.finalize(self, _forget, self._owner)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Memo, ()

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        """The result stored under `key`, computed now if there is none."""
        key = (self._owner, key)
        with _lock:
            if key in _entries:
                _entries.move_to_end(key)
                return _entries[key][0]
        result = compute()
        with _lock:
            _entries[key] = result, _freeze(result)
            held = sum(size for _, size in list(_entries.values()))
            while held > _BUDGET and len(_entries) > 1:
                held -= _entries.popitem(last=False)[1][1]
        return result


def _freeze(result: Any) -> int:
    """Make the arrays in a result read-only, as they are shared, and count their bytes."""
    if isinstance(result, np.ndarray):
        result.flags.writeable = False
        return result.nbytes
    if isinstance(result, dict):
        result = list(result.values())
    return sum(map(_freeze, result)) if isinstance(result, tuple | list) else 0


def _forget(owner: int) -> None:
    with _lock:
        for key in [key for key in list(_entries) if key[0] == owner]:
            _entries.pop(key, None)
