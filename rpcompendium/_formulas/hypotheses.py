"""Linear hypotheses written with coefficient names."""

import re

from .._core.arguments import Array, listing

WORD = re.compile(r"[^\s=+\-*/,()]+")
STAND_IN_OR_NUMBER = re.compile(r"_\d+_|[\d.]+")
SCIENTIFIC = re.compile(r"(?<!\w)[\d.]+[eE][+-]?\d+")
LEADING_MINUS = re.compile(r"(^|[=,(])\s*-")


def parse_hypothesis(text: str, names: list[str]) -> tuple[Array, Array]:
    """L and l for text such as "a:x = b:x, a:Intercept = 0"."""
    from .internals import FormulaicError, linear_equations  # formulaic is slow to import

    # Names may hold any character, so plain stand-ins replace them before the text is parsed.
    stand_ins = {name: f"_{i}_" for i, name in enumerate(names)}
    plain = _in_plain_notation(_with_stand_ins(text, stand_ins))

    advice = f"Write, for example, '{names[-1]} = 0'. The coefficients are {listing(names, 24)}."
    unknown = [word for word in WORD.findall(plain) if not STAND_IN_OR_NUMBER.fullmatch(word)]
    if unknown:
        raise ValueError(f"unknown names in the hypothesis: {listing(unknown)}. {advice}")
    try:
        return linear_equations(plain, list(stand_ins.values()))
    except (FormulaicError, RuntimeError, ValueError, KeyError, SyntaxError, ZeroDivisionError):
        raise ValueError(f"{text!r} is not a list of linear equations. {advice}") from None


def _with_stand_ins(text: str, stand_ins: dict[str, str]) -> str:
    longest_first = sorted(stand_ins, key=len, reverse=True)
    any_name = "|".join(re.escape(name) for name in longest_first)
    whole_name = rf"(?<![\w.:])({any_name})(?![\w:\[])"
    return re.sub(whole_name, lambda match: stand_ins[match[1]], text)


def _in_plain_notation(text: str) -> str:
    """Without what formulaic cannot read: 1e-3, "==" and a leading minus."""
    text = SCIENTIFIC.sub(lambda match: format(float(match[0]), ".30f"), text)
    text = text.replace("==", "=")
    return LEADING_MINUS.sub(r"\g<1>0 -", text)
