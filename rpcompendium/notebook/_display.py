"""Figures and tables as notebook outputs. Nothing here writes a file.

Each output carries its name in its metadata, from where `rpcompendium reproduce` saves it.
"""

import base64
import io
import os
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .._fits.export import csv_text
from .._fits.plots import PALETTE
from .._fits.summary import html_table
from .._input.warnings import ConvergenceWarning, DataWarning
from ._claims import TAG

FRAMES = "RPCOMPENDIUM_FRAMES"  # set in the environment by `rpcompendium reproduce`
STYLE: Any = {
    "axes.prop_cycle": plt.cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 11.5,
    "font.size": 11,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "lines.markersize": 4,
}


def publish(data: dict[str, Any], metadata: dict[str, Any]) -> None:
    try:
        from IPython.display import publish_display_data
    except ImportError:
        raise ImportError("showing results needs rpcompendium's 'notebooks' extra") from None
    publish_display_data(data, metadata)


def setup() -> None:
    """Set the chapters' style, and print warnings without the file path that they came from."""

    def show(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        print(f"{category.__name__}: {message}")

    plt.rcParams.update(STYLE)
    np.set_printoptions(precision=4, suppress=True, linewidth=90)
    warnings.showwarning = show
    for category in (ConvergenceWarning, DataWarning):
        warnings.simplefilter("always", category)


def _png(fig: Figure) -> str:
    buffer = io.BytesIO()
    fig.savefig(buffer, format="png", dpi=140, facecolor="white", metadata={"Software": None})
    plt.close(fig)
    return base64.b64encode(buffer.getvalue()).decode()


def _show(fig: Figure, name: str, caption: str, alt: str, **more: Any) -> None:
    size = {"width": round(fig.get_figwidth() * 100), "alt": alt}
    publish(
        {"image/png": _png(fig), "text/plain": alt},
        {"image/png": size, TAG: {"figure": name, "caption": caption, "alt": alt} | more},
    )
    publish({"text/markdown": f"**Figure.** {caption}"}, {TAG: {"caption_of": name}})


def figure(fig: Figure, name: str, caption: str, alt: str) -> None:
    """Show a figure with a Markdown caption, and `alt` for readers who cannot see it."""
    _show(fig, name, caption, alt)


def explore(
    draw: Callable[..., Figure],
    controls: dict[str, tuple[Sequence[float], float]],
    name: str,
    caption: str,
    alt: str,
) -> None:
    """A :func:`figure` that has sliders in the book.

    `controls` gives each slider's label, its values and its starting value; `draw` takes one value
    for each. A notebook shows the start. The other states are drawn only while the book is built.
    """
    ranges = [list(values) for values, _ in controls.values()]
    start = [first for _, first in controls.values()]
    more: dict[str, Any] = {}
    if os.environ.get(FRAMES):
        more["controls"] = [
            [label, [f"{value:g}" for value in values], values.index(first)]
            for label, values, first in zip(controls, ranges, start, strict=True)
        ]
        more["frames"] = {
            "-".join(map(str, at)): _png(draw(*(r[i] for r, i in zip(ranges, at, strict=True))))
            for at in np.ndindex(*map(len, ranges))
        }
    _show(draw(*start), name, caption, alt, **more)


def table(frame: pd.DataFrame, name: str, caption: str = "", digits: int = 3) -> None:
    """Show every row of a table, rounded so that it reads the same on any machine."""

    def text(value: Any) -> str:
        if isinstance(value, float | np.floating):
            return "–" if np.isnan(value) else f"{value:z.{digits}f}"
        return str(value)

    shown = frame.astype(object).map(text)
    publish(
        {"text/html": html_table(shown, caption), "text/plain": shown.to_string()},
        {TAG: {"table": name, "csv": csv_text(shown.mask(frame.isna().to_numpy(), ""))}},
    )
