"""Datasets: each ``load_NAME`` returns recordings and their reference events, ``(X, y)``."""

from typing import TYPE_CHECKING

from spindleforge._lazy import lazy_names

if TYPE_CHECKING:
    from spindleforge.datasets.dreams import load_dreams
    from spindleforge.datasets.files import load_files
    from spindleforge.datasets.sleep_edf import load_sleep_edf
    from spindleforge.datasets.synthetic import load_synthetic

__all__ = ["load_dreams", "load_files", "load_sleep_edf", "load_synthetic"]
__getattr__ = lazy_names(__name__, {name: f".{name.removeprefix('load_')}" for name in __all__})
