"""The numbers in a summary: each coefficient with its error, its test and its interval."""

import pandas as pd

from .._core.arguments import Array
from .._inference.profile import Profile
from .profiles import profile_limits, profile_statistics
from .wald_tests import two_sided_pvalue, wald_limits


def wald_table(
    index: pd.MultiIndex, beta: Array, se: Array, level: float, design_df: int | None
) -> pd.DataFrame:
    statistic_name = "z" if design_df is None else "t"
    statistic = beta / se
    table = pd.DataFrame({"estimate": beta, "std. error": se}, index)
    table[statistic_name] = statistic
    table["p"] = two_sided_pvalue(statistic, design_df)
    table[_limit_names(level)] = wald_limits(beta, se, level, design_df)
    return table


def profile_table(index: pd.MultiIndex, profile: Profile, level: float) -> pd.DataFrame:
    """An entry is NaN where the profile could not be followed."""
    limits = profile_limits(profile, level)
    table = pd.DataFrame({"estimate": profile.beta, "std. error": profile.errors}, index)
    table["z"], table["p"] = profile_statistics(profile)
    table[_limit_names(level)] = limits
    return table


def _limit_names(level: float) -> list[str]:
    return [f"lower {100 * level:g}%", f"upper {100 * level:g}%"]
