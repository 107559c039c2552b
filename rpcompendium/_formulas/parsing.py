"""Reading a formula: its response, its terms, and the columns that they name."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula
from formulaic.errors import DataMismatchWarning, FormulaicError
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.types import ASTNode, Factor, Token

from .._core.arguments import listing
from .._tables.frames import are_row_names, select
from .._warnings import warn

DECLARED = re.compile(r"C\(\s*(?:`([^`]+)`|(\w+))\s*(,.*)?\)")
NAME = re.compile(
    r"""`([^`]+)`|Q\(["'](.+?)["']\)|"[^"]*"|'[^']*'|(?<![\w.])([^\W\d]\w*)(?!\w|\(|=[^=])"""
)
# formulaic takes a column called 1 for the intercept, so inside a formula its name has a mark.
MARK = "\u2060"


def unmarked(text: str) -> str:
    return text.replace(MARK, "")


@contextmanager
def explained() -> Iterator[None]:
    """Report formulaic's complaints as ValueError. Bad values are caught by name afterwards."""
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("error", DataMismatchWarning)
            yield
    except (FormulaicError, DataMismatchWarning, SyntaxError) as error:
        message = re.sub(r"\x1b\[[\d;]*m|⧛|⧚", "", str(error))
        raise ValueError(f"cannot use the formula: {message}") from None


def factors(terms: Any) -> list[Factor]:
    every = (factor for term in terms for factor in term.factors)
    return list(dict.fromkeys(f for f in every if f.eval_method is not Factor.EvalMethod.LITERAL))


def is_bare(factor: Factor) -> bool:
    return factor.eval_method is Factor.EvalMethod.LOOKUP


def column_of(factor: Factor) -> str | None:
    """The column that a factor is, plainly or as C(column)."""
    if is_bare(factor):
        return unmarked(factor.expr)
    match = DECLARED.fullmatch(factor.expr)
    return unmarked(match[1] or match[2]) if match else None


def names_in(expression: str) -> list[str]:
    """The names in an expression that could be columns."""
    found = (unmarked("".join(groups)) for groups in NAME.findall(expression))
    return list(dict.fromkeys(filter(None, found)))


@dataclass(frozen=True)
class Parsed:
    """A formula, with the columns that it names in the data."""

    terms: Any  # formulaic's right-hand side
    response: list[str]
    predictors: list[str]
    declared: set[str]  # the predictors that appear as C(column)
    bare: set[str]  # and those that appear by themselves


def parse(formula: str, data: pd.DataFrame, reserved: list[str]) -> Parsed:
    """`reserved` lists the columns, such as weights, that "." does not stand for."""
    if not isinstance(formula, str):
        raise ValueError(f"the formula must be text such as 'y ~ x', not {formula!r}")
    text = formula.replace("`1`", f"`1{MARK}`")
    dot = [name for name in data.columns if name not in reserved]
    numbering = [name for name in dot if are_row_names(data, name)]

    def terms_with(columns: list[str]) -> Any:
        available = [f"1{MARK}" if name == "1" else name for name in columns]
        return Formula.from_spec(text, context={"__formulaic_variables_available__": available})

    with explained():
        parsed = terms_with([name for name in dot if name not in numbering])
        left_out = bool(numbering) and str(parsed) != str(terms_with(dot))
        tree = DefaultFormulaParser().get_ast(text)
    if not hasattr(parsed, "lhs") or isinstance(parsed.rhs, tuple) or not factors(parsed.lhs):
        raise ValueError(f"the formula must read 'response ~ predictors', not {formula!r}")
    if "1" not in [str(term) for term in parsed.rhs]:
        raise ValueError("the model always has an intercept; remove '- 1' or '0 +'")
    if left_out:
        warn(f"left {listing(numbering)} out of '.', as it holds row names; name it to use it")
    _refuse_arithmetic(tree, data)

    response, names = _response(parsed.lhs), []
    for factor in factors(parsed.rhs):
        named = [name for name in names_in(factor.expr) if name in data.columns]
        column = column_of(factor)
        names += named if column is None else [column]
    if both := [name for name in response if name in names]:
        raise ValueError(f"{listing(both)} is on both sides of the formula")
    columns = [(column_of(f), is_bare(f)) for f in factors(parsed.rhs)]
    declared, bare = ({c for c, b in columns if c and b == wanted} for wanted in (False, True))
    return Parsed(parsed.rhs, response, list(dict.fromkeys(names)), declared, bare)


def _response(side: Any) -> list[str]:
    names = []
    for term in side:
        name = column_of(term.factors[0]) if len(term.factors) == 1 else None
        if name is None:
            raise ValueError(
                "the response must be a column, or columns of counts as in 'a + b + c ~ x'; "
                "compute it in the data first"
            )
        if (match := DECLARED.fullmatch(term.factors[0].expr)) and match[3]:
            raise ValueError(
                f"the options in {match[0]} have no effect on a response. Write '{name} ~ ...' and "
                "choose the reference category with reference=, or make the column a categorical."
            )
        names.append(name)
    return names


def _words(node: Any) -> list[Token]:
    if isinstance(node, ASTNode):
        dot = [Token(".", kind="operator")] * (node.operator.symbol == ".")
        return dot + [token for argument in node.args for token in _words(argument)]
    return [] if node.kind is Token.Kind.VALUE else [node]


def _refuse_arithmetic(node: Any, data: pd.DataFrame) -> None:
    """Operators act on terms, not on numbers, so x^2, x*x and x - z would all just mean x."""
    if not isinstance(node, ASTNode):
        return
    for argument in node.args:
        _refuse_arithmetic(argument, data)
    if len(node.args) != 2:
        return
    symbol, (left, right) = node.operator.symbol, map(_words, node.args)
    single = len(left) == 1 and left[0].token != "."
    if single and (symbol in ("^", "**") or (symbol in ("*", ":") and left == right)):
        x = unmarked(left[0].token)
        raise ValueError(
            f"in a formula '{symbol}' crosses terms, so it leaves {x} as it is. "
            f"For a power write I({x}**2) or poly({x}, 2)."
        )
    if symbol == "-":
        select(data, [unmarked(t.token) for t in right if t.kind is Token.Kind.NAME][:1])
        if "." not in left and (idle := [t.token for t in right if t not in left]):
            warn(
                f"in a formula '-' removes a term, and {listing(idle)} was not there to remove. "
                "For a difference write I(a - b)."
            )
