"""What answering a question, or not, says of a row whose eligibility for it is unknown.

A respondent must be eligible. If non-respondents were then imputed as eligible as often as anyone
is, too many rows would be eligible. So for each respondent whom the model would have called
ineligible, one non-respondent is made ineligible instead, on average.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from imputeval.core.protocols import Array
from imputeval.rules.enforcing.skips import eligibility
from imputeval.rules.language.expressions import Call, Node, evaluate
from imputeval.rules.language.kinds import RowCondition
from imputeval.rules.language.profiles import Cells
from imputeval.rules.language.rule_set import RuleSet


@dataclass(frozen=True)
class Nonresponse:
    """The chance that a row which answered none of the `questions` is made to fail `condition`."""

    questions: tuple[str, ...]
    condition: Node
    chance_ineligible: float


def not_asked_codes(rule_set: RuleSet, cells: Cells) -> dict[str, float]:
    """For each question that has one, the value that most ineligible rows hold, such as 0."""
    codes = {}
    for question, eligible in eligibility(rule_set, cells).items():
        values, counts = np.unique(cells[question][eligible == 0], return_counts=True)
        if len(values) and 2 * counts.max() > counts.sum():
            codes[question] = float(values[counts.argmax()])
    return codes


def respondents(rule_set: RuleSet, cells: Cells, not_asked: dict[str, float]) -> Cells:
    """For each question, whether each row answered it, or a follow-up to it."""
    responded = {
        name: ~np.isnan(cells[name]) & (cells[name] != not_asked.get(name, np.nan))
        for name in rule_set.questions
    }
    for name in reversed(rule_set.questions):
        for skip in rule_set.skips:
            if skip.question == name and len(skip.columns) == 1 and skip.columns[0] in responded:
                responded[skip.columns[0]] |= responded[name]
    return responded


def estimate_nonresponse(
    rule_set: RuleSet, cells: Cells, responded: Cells, guess: Cells
) -> list[Nonresponse]:
    """One for each condition that needs the correction.

    `guess` is the table as imputed without the questions. A row whose eligibility is unknown there
    too is taken to be eligible as often as the rows in which it is known.
    """
    eligible = eligibility(rule_set, cells)
    by_condition: dict[Node, list[str]] = {}
    for question, condition in rule_set.questions.items():
        by_condition.setdefault(condition, []).append(question)
    found = []
    for condition, questions in by_condition.items():
        unknown = np.isnan(eligible[questions[0]])
        is_respondent = np.any([responded[name] for name in questions], axis=0)
        met = evaluate(condition, cells)
        share_eligible = np.nansum(met) / max(np.count_nonzero(~np.isnan(met)), 1)
        if unknown.any():
            # Expected counts: non-respondents who are eligible, and respondents whom the model
            # would call ineligible.
            expected = np.nan_to_num(evaluate(condition, guess), nan=share_eligible)
            available = expected[unknown & ~is_respondent].sum()
            excess = (1 - expected)[unknown & is_respondent].sum()
        else:
            # For new rows, assume that a gap in the condition does not change the response rate.
            rate = is_respondent[met == 1].mean() if share_eligible else 0.0
            available, excess = 1 - share_eligible * rate, rate * (1 - share_eligible)
        if excess > 0:
            found.append(Nonresponse(tuple(questions), condition, excess / max(available, excess)))
    return found


def training_nonresponse(rule_set: RuleSet, training: Cells) -> list[Nonresponse]:
    """The correction for new rows, from the observed cells of the training rows alone."""
    return estimate_nonresponse(rule_set, training, respondents(rule_set, training, {}), training)


def eligibility_rules(
    rule_set: RuleSet,
    cells: Cells,
    responded: Cells,
    nonresponse: list[Nonresponse],
    uniforms: Callable[[], Array],
) -> tuple[list[RowCondition], Cells]:
    """The rules that respondents are eligible, and that some non-respondents, drawn here, are not.

    Also returns the drawn rows, by question. `uniforms` gives a random number for each row.
    """
    eligible, drawn = eligibility(rule_set, cells), dict[str, Array]()
    rules = [
        RowCondition(skip.text, skip.tree, skip.declared, skip.question, responded[skip.question])
        for skip in rule_set.skips
    ]
    for each in nonresponse:
        first = each.questions[0]
        rows = np.isnan(eligible[first]) & ~np.any([responded[n] for n in each.questions], axis=0)
        rows &= uniforms() < each.chance_ineligible
        drawn |= dict.fromkeys(each.questions, rows)
        rules.append(RowCondition("", Call("not", (each.condition,)), True, first, rows))
    return rules, drawn
