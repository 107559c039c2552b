"""Figures with sliders, as the book shows them. `nb.explore` draws every state in the chapter."""

import base64
import json
from html import escape
from typing import Any

from nbformat import NotebookNode

from . import chapters


def _folder(chapter: str, about: dict[str, Any]) -> str:
    return f"frames/{chapters.number_of(chapter)}_{about['figure']}"


def sliders(chapter: str, about: dict[str, Any]) -> str:
    """HTML for a figure's controls; book.js attaches it to the figure above."""
    rows = ""
    for label, values, start in about["controls"]:
        rows += (
            f'<label><span>{escape(label)}</span><input type="range" min="0" '
            f'max="{len(values) - 1}" value="{start}" data-values="{escape(json.dumps(values))}" '
            'autocomplete="off"><output></output></label>'
        )
    return f'<div class="explore" data-frames="{_folder(chapter, about)}" hidden>{rows}</div>'


def frames(chapter: str, notebook: NotebookNode) -> dict[str, bytes]:
    """Every state's picture, by its path in the book."""
    pictures = {}
    for about, _ in chapters.tagged(notebook, "frames"):
        for state, picture in about["frames"].items():
            pictures[f"{_folder(chapter, about)}/{state}.png"] = base64.b64decode(picture)
    return pictures
