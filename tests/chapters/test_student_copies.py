"""Each student copy runs untouched. The other files here try answers on each check."""

import inspect
import re

import pytest
from nbformat.v4 import new_code_cell
from running import run

from rpcompendium import notebook as nb
from rpcompendium._publish import chapters, students
from rpcompendium.notebook._exercises import exercise

# A live slider redraws after later cells have run, so they must leave its variables alone.
REMEMBER_SLIDERS = """
from rpcompendium import notebook
from rpcompendium.notebook._display import _png, explore as _explore

_explored = []

def _remember(draw, controls, *words, **more):
    start = [first for _, first in controls.values()]
    _explored.append((draw, start, _png(draw(*start))))
    _explore(draw, controls, *words, **more)

notebook.explore = _remember
"""
REDRAW_SLIDERS = "assert all(_png(draw(*start)) == first for draw, start, first in _explored)"


def answers_in(notebook):
    calls = [cell.source for cell in notebook.cells if students.is_check(cell)]
    return [re.fullmatch(r'nb\.check\("(\w+)"\)', call)[1] for call in calls]


@pytest.mark.parametrize("name", chapters.sources())
def test_an_untouched_copy_runs_and_has_attempted_nothing(name):
    copy = students.without_solutions(chapters.read(chapters.sources()[name]))
    copy.cells = [new_code_cell(REMEMBER_SLIDERS), *copy.cells, new_code_cell(REDRAW_SLIDERS)]
    run(**{name: copy})
    replies = [cell.outputs[-1].text for cell in copy.cells if students.is_check(cell)]
    assert replies and all(reply.startswith("Not attempted.") for reply in replies)


def test_each_answer_has_its_own_check_which_reads_only_constants():
    names = []
    for path in chapters.sources().values():
        names += answers_in(chapters.read(path))
    assert len(set(names)) == len(names)
    for name in names:
        assert all(p.isupper() for p in inspect.signature(exercise(name)).parameters), name


def test_a_check_takes_the_notebooks_answer(capsys):
    for answer in ("0.5 / 11", "0.5", "None"):
        exec(f"unseen = {answer}\nnb.check('unseen')", {"nb": nb})
    replies = [line.split(".")[0] for line in capsys.readouterr().out.splitlines()]
    assert replies == ["Right", "Not yet", "Not attempted"]
    with pytest.raises(ValueError, match="no exercise in the book asks for 'mine'"):
        exec("mine = 1\nnb.check('mine')", {"nb": nb})
