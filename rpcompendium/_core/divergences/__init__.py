"""The families of objectives. A new family is one file and one entry here."""

from .. import arguments as check
from .base import Divergence
from .density_power import DensityPower
from .likelihood import Likelihood
from .renyi import Renyi

FAMILIES: dict[str, type[Divergence]] = {"rp": Renyi, "dpd": DensityPower}
LIKELIHOOD = Likelihood(alpha=0.0)  # where every family starts


def member(family: str, alpha: float) -> Divergence:
    """The family's divergence at this alpha."""
    check.one_of(family, "divergence", list(FAMILIES))
    alpha = check.tuning_value(alpha)
    if alpha == 0:
        return LIKELIHOOD
    return FAMILIES[family](alpha)
