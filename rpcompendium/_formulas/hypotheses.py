"""Linear hypotheses written with coefficient names."""

import re

import numpy as np

from .._core.arguments import Array, listing


def parse_hypothesis(text: str, names: list[str]) -> tuple[Array, Array]:
    """L and l for text such as "a:x = b:x, a:Intercept = 0"."""
    from formulaic.errors import FormulaicError
    from formulaic.utils.constraints import LinearConstraints

    # Names may hold any character, so plain stand-ins replace them before the text is parsed.
    stand_in = {name: f"_{i}_" for i, name in enumerate(names)}
    longest_first = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    plain = re.sub(rf"(?<![\w.:])({longest_first})(?![\w:\[])", lambda m: stand_in[m[1]], text)
    plain = re.sub(r"(?<!\w)[\d.]+[eE][+-]?\d+", lambda m: format(float(m[0]), ".30f"), plain)
    advice = f"Write, for example, '{names[-1]} = 0'. The coefficients are {listing(names, 24)}."
    words = re.findall(r"[^\s=+\-*/,()]+", plain)
    if unknown := [word for word in words if not re.fullmatch(r"_\d+_|[\d.]+", word)]:
        raise ValueError(f"unknown names in the hypothesis: {listing(unknown)}. {advice}")
    plain = re.sub(r"(^|[=,(])\s*-", r"\g<1>0 -", plain.replace("==", "="))  # a leading minus
    try:
        parsed = LinearConstraints.from_spec(plain, list(stand_in.values()))
    except (FormulaicError, RuntimeError, ValueError, KeyError, SyntaxError, ZeroDivisionError):
        raise ValueError(f"{text!r} is not a list of linear equations. {advice}") from None
    return np.asarray(parsed.constraint_matrix, float), np.asarray(parsed.constraint_values, float)
