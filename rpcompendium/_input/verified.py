"""The true labels of a checked sample, matched to the fitted rows and their categories."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._core.arguments import Array, listing
from .._tables.frames import native, plain
from .._tables.numbers import NO_NUMBER, is_blank
from .._tables.text import is_missing
from .._warnings import warn
from .check_table import filled_in, placed
from .kinds import numeric
from .labels import declared_levels
from .rows import labelled
from .true_categories import never_recorded, never_true, positions

ACCOUNTED_FOR = 0.8  # answers that stand for this share of the rows are not just the corrections
UNRELATED = 0.15  # Cohen's kappa below which recorded and true labels seem to be of different rows
# Drawn rows stand for about all the rows; if undrawn ones have chances too, for far more.
ONLY_DRAWN = 1.5
ENOUGH_EXPECTED = 5  # checks of a label's rows; with fewer, half of them may be absent by luck
NOT_AVAILABLE = {"na", "n/a", "#n/a", "nan", "<na>"}  # what programs write in an empty cell

CORRECTIONS = (
    "If only the corrections were typed, the fit would be badly biased: type the true label of "
    "every checked row, also where the recorded one is right."
)


@dataclass(frozen=True)
class Checked:
    """Entries are by fitted row."""

    truth: np.ndarray  # positions among the model's categories; -1 where a row was not checked
    chance: Array  # of being checked; it can be NaN where a row was not

    @property
    def rows(self) -> np.ndarray:
        return self.truth >= 0


@dataclass(frozen=True)
class Answers:
    """What the checker found, by fitted row, before the model's categories are put in order."""

    labels: list[Any]  # the recorded ones, then those that were never recorded
    strays: list[Any]  # recorded labels that are no true category
    truth: np.ndarray  # positions in `labels`; -1 where a row was not checked
    chance: Array

    def checked(self, order: list[Any]) -> Checked:
        places = [order.index(label) if label in order else -1 for label in self.labels]
        places.append(-1)  # an unchecked row has -1, which picks this last entry
        return Checked(np.array(places)[self.truth], self.chance)


def read_answers(
    verified: Any,
    chance: Any,
    index: pd.Index,
    keep: np.ndarray,
    codes: np.ndarray,
    recorded: list[Any],
) -> Answers:
    """`index` names all the user's rows. Those in `keep` are fitted, with labels `codes`."""
    if verified is None:
        raise ValueError("verified_probability= needs verified=, the labels that were checked")
    chances = None
    if chance is not None:
        chances = _by_row(chance, "verified_probability", index)[keep]
    given = native(verified)
    is_blind = False
    if isinstance(given, pd.DataFrame) and given.shape[1] > 1:
        table = filled_in(given, index)[keep]
        answers, chances = _from_table(table, chances, codes, recorded)
        is_blind = "observed" not in table or table["observed"].isna().all()
    else:
        answers = _by_row(verified, "verified", index)[keep]
        answers = _without(answers, NOT_AVAILABLE, recorded)

    declared = declared_levels(answers) or []
    labels = recorded + never_recorded(answers, codes, recorded, declared)
    truth = positions(answers, labels)
    p = None if chances is None else _chances(chances, truth >= 0)
    _refuse_corrections_alone(truth, codes, p, len(labels))
    if p is None:
        p = np.full(len(truth), np.mean(truth >= 0))
    _refuse_lost_labels(truth, codes, recorded)
    p = _without_blanks(p, truth >= 0, answers.index)
    if is_blind:
        _warn_if_unrelated(truth, codes, p, len(labels))
    return Answers(labels, never_true(truth, codes, recorded), truth, p)


def _from_table(
    table: pd.DataFrame, chances: pd.Series | None, codes: np.ndarray, recorded: list[Any]
) -> tuple[pd.Series, pd.Series]:
    """The answers, and the chances: the table's own, unless others are given."""
    if "observed" in table:
        observed = positions(table["observed"], recorded)
        other = (observed >= 0) & (observed != codes)
        if other.any():
            raise ValueError(
                f"the table's 'observed' labels are not the data's, in rows "
                f"{listing(table.index[other])}. The rows must keep the index that they had when "
                "they were drawn, and their recorded labels. Answers go in the column 'verified'."
            )
    if chances is None:
        if "chance" not in table:
            raise ValueError(
                "the table has no column 'chance', and its rows were drawn with unequal chances. "
                "Put it back; rows_to_check gives the same table again with the same fit and seed."
            )
        chances = table["chance"]
    return _without(table["verified"], NO_NUMBER - {"none"}, recorded), chances


def _without(answers: pd.Series, words: set[str], recorded: list[Any]) -> pd.Series:
    """With blanks for these words, in any case, unless they are recorded labels."""
    unknown = answers[(positions(answers, recorded) < 0) & ~is_missing(answers)]
    blanks = [word for word in unknown.unique() if str(word).strip().lower() in words]
    return answers.mask(answers.isin(blanks)) if blanks else answers


def _by_row(value: Any, name: str, index: pd.Index) -> pd.Series:
    """One value for each of the user's rows. A Series may leave rows out."""
    if isinstance(value, Real):
        return pd.Series(value, index, name=name)
    if isinstance(value, pd.Series) and len(value) < len(index):
        if value.index.name is None and value.index.equals(pd.RangeIndex(len(value))):
            raise ValueError(
                f"{name} has {len(value):,} rows numbered from 0, and the data has {len(index):,}. "
                "Index it by the data's rows, or pass the whole table from rows_to_check."
            )
        return placed(plain(value).to_frame(name), index)[name]
    found = labelled(value, name, index)
    return found if found.ndim == 1 else found.squeeze(axis=1)


def _chances(chances: pd.Series, checked: np.ndarray) -> Array:
    p = numeric(chances).to_numpy()
    bad = (p <= 0) | (p > 1) | (np.isnan(p) & checked)
    if bad.any():
        raise ValueError(
            "verified_probability must be above 0 and at most 1, and given for each checked row: "
            f"it is {listing(p[bad])} in rows {listing(chances.index[bad])}"
        )
    return p


def _without_blanks(p: Array, checked: np.ndarray, index: pd.Index) -> Array:
    """The chances of being drawn and then answered."""
    drawn = ~np.isnan(p)
    # If only the drawn rows have a chance, they stand for about all the rows, and blanks show.
    only_drawn = not drawn.all() and np.nansum(1 / p) < ONLY_DRAWN * len(p)
    blank = drawn & ~checked
    if not (only_drawn and blank.any()):
        return p
    warn(
        f"{blank.sum():,} of the rows drawn have no verified label: {listing(index[blank])}. "
        "They count as unchecked, which is right only if they were left blank at random. "
        f"{CORRECTIONS}"
    )
    return np.where(blank, np.nan, p * np.mean(checked[drawn]))


def _refuse_corrections_alone(
    truth: np.ndarray, codes: np.ndarray, p: Array | None, categories: int
) -> None:
    """Refuse answers that all differ from the recorded labels, and warn if most of them do."""
    checked = truth >= 0
    if checked.all() or not checked.any():
        return
    stands_for = np.ones(checked.sum()) if p is None else 1 / p[checked]
    if p is not None and stands_for.sum() > ACCOUNTED_FOR * len(p):
        return
    wrong = (truth != codes)[checked]
    if wrong.all():
        raise ValueError(
            f"all {len(wrong):,} verified labels differ from the recorded ones. {CORRECTIONS}"
        )
    if np.average(wrong, weights=stands_for) > 1 - 1 / categories:
        warn(
            f"{wrong.sum():,} of the {len(wrong):,} verified labels differ from the recorded ones, "
            f"which is more than guessing would give. {CORRECTIONS}"
        )


def _refuse_lost_labels(truth: np.ndarray, codes: np.ndarray, recorded: list[Any]) -> None:
    """A label such as "-" or "NA" that no answer has was probably read as a blank."""
    checked = truth >= 0
    for j, label in enumerate(recorded):
        if not is_blank(label) or (truth == j).any() or not checked.any():
            continue
        # Under half of the checks that its rows should have had, and too many gone for chance.
        expected = checked.mean() * (codes == j).sum()
        if expected >= ENOUGH_EXPECTED and checked[codes == j].sum() < expected / 2:
            raise ValueError(
                f"no verified label is {listing([label])}, and few rows recorded so have an "
                "answer. It was probably read as a blank: read the file with read_table(..., "
                "as_text=[the column's name], na_values=[])."
            )


def _warn_if_unrelated(truth: np.ndarray, codes: np.ndarray, p: Array, categories: int) -> None:
    """Without the column "observed", only agreement shows that the rows are rightly paired."""
    checked = truth >= 0
    if not checked.any():
        return
    shares = 1 / p[checked] / np.sum(1 / p[checked])
    true, recorded = truth[checked], codes[checked]
    agreement = shares @ (true == recorded)
    true_shares = np.bincount(true, shares, categories)
    recorded_shares = np.bincount(recorded, shares, categories)
    by_luck = true_shares @ recorded_shares
    if agreement - by_luck < UNRELATED * (1 - by_luck):
        warn(
            "the verified labels agree with the recorded ones hardly more than by luck. Make sure "
            "that the data's rows have the index that they had when they were drawn."
        )
