"""What the chapters share: display, drawing, checks and verdicts. Needs the `notebooks` extra."""

from ._display import explore, figure, setup, table
from ._drawing import band, colour, curves, heat_map, legend, panels, regions, scatter
from ._exercises import check
from ._tolerances import allowance, close, derivative, printed, printed_table, z
from ._verdicts import ChangedVerdict, Verdicts

__all__ = [
    "ChangedVerdict",
    "Verdicts",
    "allowance",
    "band",
    "check",
    "close",
    "colour",
    "curves",
    "derivative",
    "explore",
    "figure",
    "heat_map",
    "legend",
    "panels",
    "printed",
    "printed_table",
    "regions",
    "scatter",
    "setup",
    "table",
    "z",
]
