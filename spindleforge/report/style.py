"""The look that every figure shares."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INK = "#1d2433"
MUTED = "#667085"
FAINT = "#d5dae3"
ACCENT = "#2f5fd0"
WARM = "#d9662b"
PALETTE = (
    *(ACCENT, WARM, "#1a9377", "#9150c4", "#c9970a", "#d0447c"),
    *("#3aa3d1", "#7a8b22", "#8a5a44", MUTED, "#1c2f6b", "#e89cae"),
)
STAGE_COLOURS = {
    "W": "#e3b04b",
    "R": "#d0447c",
    "N1": "#8fc3e8",
    "N2": ACCENT,
    "N3": "#1c2f6b",
    "?": FAINT,
}
KIND_COLOURS = {"slow": WARM, "fast": ACCENT}
FULL_WIDTH = 11.5
"""Inches that fill the page."""

_SETTINGS: dict[Any, Any] = {
    "font.size": 9.5,
    "text.color": INK,
    "text.parse_math": False,  # a recording may be called "$x$"
    "axes.edgecolor": FAINT,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.axisbelow": True,
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "grid.color": "#eceff4",
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "lines.linewidth": 1.5,
    "svg.fonttype": "none",
    "svg.hashsalt": "spindleforge",  # the same figure gives the same bytes
}


@contextmanager
def styled() -> Iterator[None]:
    """Apply the shared look, as ``with styled():`` or as the decorator ``@styled()``.

    The caller's own Matplotlib settings are back in place afterwards.
    """
    from matplotlib import rc_context
    from matplotlib.rcsetup import cycler

    with rc_context({**_SETTINGS, "axes.prop_cycle": cycler(color=PALETTE)}):
        yield


def new_figure(width: float = 5.5, height: float = 3.4) -> Figure:
    """Return an empty figure, sized in inches, that needs neither pyplot nor a display."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def new_panels(
    width: float = 5.5,
    height: float = 3.4,
    shape: tuple[int, int] = (1, 1),
    *,
    left: float = 0.7,
    top: float = 0.1,
    sharex: bool = False,
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its axes with fixed margins, in inches.

    It is drawn in under half the time of a `new_figure`, whose layout measures every label.
    """
    figure = new_figure(width, height)
    figure.set_layout_engine(None)
    figure.subplots_adjust(
        left / width, 0.5 / height, 1 - 0.3 / width, 1 - top / height, 0.18, 0.1 if sharex else 0.45
    )
    return figure, list(figure.subplots(*shape, sharex=sharex, squeeze=False).ravel())


def legend_above(axes: Axes, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """Set a legend in one row of the top margin."""
    place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
    axes.legend(handles, labels, ncols=len(labels), handlelength=1, columnspacing=1.2, **place)


def note_if_empty(axes: Axes, empty: bool, message: str) -> None:
    """Replace a plot that has nothing to show by a message."""
    if empty:
        axes.set_axis_off()
        axes.text(0.5, 0.5, message, color=MUTED, ha="center", transform=axes.transAxes)


def shorten(name: str, length: int = 24) -> str:
    """Fit a name into a legend or an axis, keeping both of its ends, where names differ."""
    name = "".join(letter if letter.isprintable() else "?" for letter in name)
    half = length // 2
    return name if len(name) <= length else f"{name[: half - 1]}…{name[-half:]}"
