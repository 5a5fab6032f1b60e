"""Sets apart the terms that have no coefficients: Surv(), strata(), offset() and random effects."""

from collections.abc import Sequence

from imputeval.formulas.expressions import SPECIALS, Call, Expression, formula_error
from imputeval.formulas.terms import Formula, RandomEffects, Survival, Term

# Holds the place of `(1 | g)` among the terms while the operators are expanded.
RANDOM = Term((Call("|", ()),))
_SURVIVAL_FORM = "Write the outcome as Surv(time, event), or as Surv(entry, time, event)."


def assembled(
    outcome: Sequence[Term], terms: Sequence[Term], random: RandomEffects | None
) -> Formula:
    if random and (RANDOM not in terms or any(map(_special, random.terms))):
        raise formula_error("Add random effects as a term of their own: y ~ x + (1 | group).")
    calls = [call for term in terms if (call := _special(term))]
    if any(call.function == "Surv" for call in calls):
        raise formula_error("Surv() is an outcome. Put it before ~.")
    survival = _survival(outcome)
    strata, offsets = _operands(calls, "strata"), _operands(calls, "offset")
    if strata and not survival:
        raise formula_error(f"strata() belongs to a Cox model. {_SURVIVAL_FORM}")
    fitted = tuple(term for term in terms if not _special(term))
    if survival:
        outcome, fitted = (), tuple(dict.fromkeys([Term(), *fitted]))
    return Formula(tuple(outcome), fitted, survival, strata, offsets, random)


def _special(term: Term) -> Call | None:
    for factor in term.factors:
        if isinstance(factor, Call) and (factor.function in SPECIALS or factor in RANDOM.factors):
            if term != Term((factor,)):
                name = "A random effect" if factor in RANDOM.factors else f"{factor.function}()"
                raise formula_error(f"{name} cannot be part of an interaction. Add it with +.")
            return factor
    return None


def _survival(outcome: Sequence[Term]) -> Survival | None:
    if not (calls := [call for term in outcome if (call := _special(term))]):
        return None
    call = calls[0]
    if call.function != "Surv" or len(outcome) > 1:
        raise formula_error("Surv() stands alone before ~. strata() and offset() come after it.")
    # R's names of the arguments.
    roles = ["time", "event"] if len(call.operands) == 2 else ["time", "time2", "event"]
    unnamed = [role for role in roles if role not in call.named]
    if len(call.operands) != len(roles) or len(unnamed) != len(call.positional):
        raise formula_error(_SURVIVAL_FORM)
    given = dict(zip(unnamed, call.positional, strict=True)) | call.named
    if "time2" in given:
        return Survival(given["time2"], given["event"], entry=given["time"])
    return Survival(given["time"], given["event"])


def _operands(calls: list[Call], function: str) -> tuple[Expression, ...]:
    own = [call for call in calls if call.function == function]
    for call in own:
        if call.keywords or not call.operands or (function == "offset" and call.operands[1:]):
            raise formula_error(f"{str(call)[:80]} has the wrong arguments. Write {function}(x).")
    return tuple(operand for call in own for operand in call.operands)
