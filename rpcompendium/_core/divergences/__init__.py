"""The families of objectives. A new family is one file and one entry here."""

from .. import arguments as check
from .base import Divergence
from .density_power import DensityPower
from .likelihood import Likelihood
from .renyi import Renyi

FAMILIES: dict[str, type[Divergence]] = {"rp": Renyi, "dpd": DensityPower}


def member(family: str, alpha: float) -> Divergence:
    check.one_of(family, "divergence", list(FAMILIES))
    alpha = check.tuning_value(alpha)
    return FAMILIES[family](alpha) if alpha > 0 else Likelihood(0.0)
