"""Finding columns that are arithmetic of others: units, logarithms, powers, sums and products."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from imputeval.core.protocols import Array
from imputeval.rules.finding.screening import NEARLY_EXACT, SPARE_ROWS, dependencies, unexplained
from imputeval.rules.language.expressions import evaluate
from imputeval.rules.language.kinds import Equation, known_rows
from imputeval.rules.language.profiles import rows_of
from imputeval.rules.language.reading import RuleReader
from imputeval.rules.language.syntax import MAX_LENGTH, spell, spell_value

_MAX_ROUNDINGS = 12  # ways to write an equation's coefficients that are checked
_MAX_SOURCES = 3  # columns that are tried as the input of each function
_MAX_MIXED_TERMS = 4  # columns in a sum that has several on each side
# In more extreme units, a column's powers overflow.
_MAX_SPREAD = 1e30
# Each term must vary by this many times the rounding that could hide a departure from the rule.
_MIN_VARIATION = 4.0
_TRANSFORMS: dict[str, Callable[[Array], Array]] = {
    "{}": np.positive,
    "log({})": np.log,
    "{} ** 2": np.square,
    "log(1 + {})": np.log1p,
    "sqrt({})": np.sqrt,
    "{} ** 3": lambda x: x**3,
    "{} ** -1": np.reciprocal,
}


@dataclass(frozen=True)
class _Search:
    """`values` holds a sample of the rows of the columns that stand for numbers."""

    reader: RuleReader
    names: list[str]
    values: Array

    def rounding_shares(self, function: Callable[[Array], Array]) -> Array:
        """For a function of each column, an upper limit on rounding's share of its variance."""
        units = np.array([self.reader.profiles[name].unit for name in self.names])
        with np.errstate(all="ignore"):
            exact, moved = np.ma.masked_invalid([function(self.values + u) for u in (0, units)])
            shares = ((moved - exact) ** 2).mean(axis=0) / exact.var(axis=0)
        return np.asarray(np.ma.filled(shares, 0.0) + 1e-7)

    def accepted(self, text: str, spreads: list[float], leeway: float = 1.0) -> Equation | None:
        """The rule, if every row of the whole table bears it out and rounding cannot explain it."""
        rule = self.reader.rule(text) if len(text) <= MAX_LENGTH else None
        if not isinstance(rule, Equation):
            return None
        cells = {name: self.reader.cells[name] for name in rule.columns}
        cells = rows_of(cells, known_rows(cells, rule.columns))
        tolerance, error = rule.tolerance(cells), np.abs(evaluate(rule.tree, cells))
        holds = not (error > leeway * tolerance + (leeway - 1) * np.mean(tolerance)).any()
        varies = min(spreads) >= _MIN_VARIATION * np.median(tolerance)
        return rule if holds and varies else None

    def fitted(self, target: int, terms: dict[str, Array]) -> Equation | None:
        """Regress the column on the terms, and round the coefficients as far as all rows allow."""
        data = np.column_stack([*terms.values(), self.values[:, target]])
        data = data[np.isfinite(data).all(axis=1)]
        # Drop duplicate rows. Under irrational weights, only equal rows have equal sums.
        sums = data @ np.sqrt(np.arange(2, data.shape[1] + 2))
        data = data[np.unique(sums, return_index=True)[1]]
        # Rows in which a mostly constant column has its usual value cannot test its coefficient.
        unusual = np.count_nonzero(data != np.median(data, axis=0), axis=0) if len(data) else [0]
        if len(data) <= len(terms) + SPARE_ROWS or min(unusual) < SPARE_ROWS // 2:
            return None
        x, y = data[:, :-1], data[:, -1]
        spreads = x.std(axis=0)
        exact = np.linalg.lstsq((x - x.mean(axis=0)) / spreads, y - y.mean())[0] / spreads
        name, sizes = self.names[target], [y.std(), *np.abs(exact) * spreads]

        def text(slopes: Array, constant: float) -> str:
            return _written(name, dict(zip(terms, slopes, strict=True)), constant)

        # Give up early if even least squares is far off. It gets leeway, as it does not minimise
        # the largest error.
        if not self.accepted(text(exact, (y - x @ exact).mean()), sizes, leeway=3.0):
            return None
        tried = dict.fromkeys(text(*numbers) for numbers in _rounded_coefficients(x, y, exact))
        rules = (self.accepted(written, sizes) for written in list(tried)[:_MAX_ROUNDINGS])
        return next(filter(None, rules), None)


def _rounded_coefficients(x: Array, y: Array, exact: Array) -> Iterator[tuple[Array, float]]:
    """Slopes and constants with few digits that fit about as well as the exact ones."""
    for slopes in _rounded_slopes(exact):
        rest = y - x @ slopes
        if rest.var() <= 4 * (y - x @ exact).var() + 1e-11 * np.square(y).mean():
            constants = [0.0, *(float(f"{rest.mean():.{digits}g}") for digits in range(1, 11))]
            allowed = rest.std() + 3e-6 * np.abs(y).mean()
            near = [c for c in dict.fromkeys(constants) if abs(rest.mean() - c) <= allowed]
            yield from ((slopes, constant) for constant in near[:3])


def find_equations(reader: RuleReader, rows: Array, taken: set[str]) -> Iterator[Equation]:
    """Equations for columns other than the `taken` ones, from the sample of `rows`.

    1. Screen the sample for nearly exact linear relations: between a column and a function of
       another, among several columns, and among their logarithms.
    2. Fit each by least squares, and round its coefficients to the fewest digits that still fit.
    3. Accept it if it holds in every row of the table, to the rounding of the file.
    """
    spreads = {name: p.spread for name, p in reader.profiles.items() if not p.is_text}
    names = [name for name in spreads if 1 / _MAX_SPREAD < spreads[name] < _MAX_SPREAD]
    if len(names) < 2:
        return
    values = np.array([reader.profiles[n].decode(reader.cells[n][rows]) for n in names]).T
    search, derived = _Search(reader, names, values), {names.index(n) for n in taken if n in names}
    yield from _transforms(search, derived)
    yield from _sums(search, derived)
    yield from _products(search, derived)


def _transforms(search: _Search, derived: set[int]) -> Iterator[Equation]:
    """Columns that are a linear function of another, or of its logarithm or a power of it."""
    inputs: set[int] = set()
    candidates = []
    own_rounding = search.rounding_shares(np.positive)
    for order, (template, function) in enumerate(_TRANSFORMS.items()):
        with np.errstate(all="ignore"):
            terms, rounding = function(search.values), search.rounding_shares(function)
            residual = unexplained(search.values, np.where(np.isfinite(terms), terms, np.nan))
        for target in range(len(search.names)):
            # A change of unit holds in both directions, so only earlier columns are tried for it.
            end = target if function is np.positive else len(search.names)
            nearest = [c for c in np.argsort(residual[target, :end]).tolist() if c != target]
            candidates += [
                (target < source, order, source, target, template, terms[:, source])
                for source in nearest[:_MAX_SOURCES]
                if residual[target, source]
                < min(NEARLY_EXACT, own_rounding[target] + rounding[source])
            ]
    # A file's later column is the likelier to have been computed from the earlier one.
    for _, _, source, target, template, term in sorted(candidates, key=lambda c: c[:4]):
        if target in derived | inputs or source in derived:
            continue
        if found := search.fitted(target, {template.format(spell(search.names[source])): term}):
            derived.add(target)
            inputs.add(source)
            yield found


def _sums(search: _Search, derived: set[int]) -> Iterator[Equation]:
    rounding = search.rounding_shares(np.positive)
    for members, weights in dependencies(search.values, rounding, derived):
        # The total is the column that stands alone on its side; otherwise take the last.
        sides = [np.flatnonzero(side) for side in (weights > 0, weights < 0) if side.sum() == 1]
        # A long mix of signs is a by-product of other relations, and would force absurd fills.
        if not sides and len(members) > _MAX_MIXED_TERMS and np.ptp(np.sign(weights)):
            continue
        target = members[sides[0][0]] if sides else max(members)
        terms = {
            spell(search.names[c]): search.values[:, c] for c in sorted(members) if c != target
        }
        if found := search.fitted(target, terms):
            derived.add(target)
            yield found


def _products(search: _Search, derived: set[int]) -> Iterator[Equation]:
    """Products and ratios are sums of logarithms."""
    logs = _log_abs(search.values)
    for members, weights in dependencies(logs, search.rounding_shares(_log_abs), derived):
        target = max(members)
        powers = dict(zip(members, -weights / weights[members.index(target)], strict=True))
        del powers[target]
        whole = all(round(power) and abs(power - round(power)) <= 0.02 for power in powers.values())
        if len(powers) > 3 or not whole:
            continue
        text, term = "1", np.ones(len(logs))
        for column in sorted(powers, key=lambda c: (powers[c] < 0, c)):
            power = round(powers[column])
            text += f" {'*' if power > 0 else '/'} {spell(search.names[column])}"
            text += f" ** {abs(power)}" if abs(power) > 1 else ""
            with np.errstate(all="ignore"):
                term = term * search.values[:, column] ** power
        if found := search.fitted(target, {text.removeprefix("1 * "): term}):
            derived.add(target)
            yield found


def _log_abs(values: Array) -> Array:
    return np.asarray(np.log(np.abs(np.where(values == 0, np.nan, values))))


def _rounded_slopes(slopes: Array) -> Iterator[Array]:
    """The slopes with ever more digits, as factors and as divisors: 1/12 is simpler than 0.0833."""
    for digits in range(1, 11):
        yield np.array([float(f"{slope:.{digits}g}") for slope in slopes])
        if digits <= 4 and (np.abs(slopes) < 0.6).all() and slopes.all():
            yield 1 / np.round([float(f"{1 / slope:.{digits}g}") for slope in slopes])


def _written(target: str, slopes: dict[str, float], constant: float) -> str:
    """The equation as a person would write it: `a + b = 100`, or `y = x / 12 - 3`."""
    if constant and len(slopes) > 1 and all(slope == -1 for slope in slopes.values()):
        return f"{' + '.join([*slopes, spell(target)])} = {spell_value(constant)}"
    text = ""
    for term, slope in [*slopes.items(), ("", constant)]:
        size, divisor = spell_value(abs(slope)), 1 / abs(slope) if slope else 0.0
        if term and abs(slope) < 1 and abs(divisor - round(divisor)) < 1e-6 * divisor:
            term = f"{term} / {round(divisor)}"
        elif abs(slope) != 1 or not term:
            term = f"{size} * {term}" if term else size
        text += f" {'-' if slope < 0 else '+'} {term}" if slope else ""
    return f"{spell(target)} = " + (text[3:] if text.startswith(" +") else "-" + text[3:])
