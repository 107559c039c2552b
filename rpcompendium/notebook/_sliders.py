"""Live sliders, where a person is running the notebook and ipywidgets is installed."""

from collections.abc import Callable, Sequence
from importlib.util import find_spec
from typing import Any

Controls = dict[str, tuple[Sequence[float], float]]  # each label's values, and its starting value


def are_live() -> bool:
    """JupyterLab says which cell it is running. nbval and the book's runner do not."""
    from IPython import get_ipython

    kernel = getattr(get_ipython(), "kernel", None)
    if kernel is None or find_spec("ipywidgets") is None:
        return False
    return "cellId" in kernel.get_parent().get("metadata", {})


def show_sliders(controls: Controls, redraw: Callable[..., None]) -> None:
    """`redraw` is called with a value for each slider whenever one is moved."""
    import ipywidgets
    from IPython.display import display

    sliders = []
    for label, (values, start) in controls.items():
        slider = ipywidgets.SelectionSlider(
            options=[(f"{value:g}", value) for value in values],
            value=start,
            description=label,
            continuous_update=False,  # a picture can take a second to draw
            style={"description_width": "10em"},
            layout={"width": "30em", "max_width": "100%"},
        )
        sliders.append(slider)

    def moved(_: Any) -> None:
        redraw(*(slider.value for slider in sliders))

    for slider in sliders:
        slider.observe(moved, "value")
    display(ipywidgets.VBox(sliders))
