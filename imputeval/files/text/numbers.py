"""Numbers as people write them: decimal commas, thousands marks, currency and percent signs."""

import re
from dataclasses import dataclass

import numpy as np

from imputeval.core.protocols import Array
from imputeval.files.limits import EXACT_INTEGERS

_UNIT = r"[$€£¥₹₩₽%]|[A-Z]{1,2}\$|USD|EUR|GBP|CHF|kr\.?|zł|Kč"
_NUMBER = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+−–]?)(?P<prefix>(?:{_UNIT})\s?)?(?P<late_sign>[-−–]?)"
    rf"(?P<digits>[\d.,](?:[\d.,'’\s]*[\d.,])?)(?P<exponent>[eE][-+]?\d+)?"
    rf"(?P<suffix>\s?(?:{_UNIT}))?(?(open)\)|(?P<last_sign>-?))"
)
_GROUPED_DIGITS = {  # for each decimal mark, the digits with or without thousands separators
    mark: re.compile(
        # Groups of two are the Indian lakh and crore.
        rf"(\d+|[1-9]\d{{0,2}}([{other}'’\s])(\d{{3}}\2)*\d{{3}}|[1-9]\d?({other}\d\d)+{other}\d{{3}})"
        rf"({re.escape(mark)}\d*)?|{re.escape(mark)}\d+"
    )
    for mark, other in ((".", ","), (",", r"\."))
}
_PLAIN = re.compile(r"[-+\d.eE\n]*", re.ASCII)
# East Asian full-width characters, as their ASCII equivalents.
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_LEADING_ZERO = re.compile(r"^0\d+$", re.MULTILINE)
_INFINITE = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)


@dataclass(frozen=True)
class ParsedNumbers:
    """A column's distinct texts as numbers, with the currency or percent sign around them."""

    values: Array
    integers: bool
    prefix: str = ""
    suffix: str = ""


def parse(texts: list[str], decimal: str) -> ParsedNumbers | None:
    """The texts as numbers under one decimal mark, or None if any is no number.

    Codes with leading zeros, integers too long for a float and mixed units stay text.
    """
    joined = "\n".join(texts)
    if not joined.isascii():
        texts = [text.translate(_FULL_WIDTH) for text in texts]
        joined = "\n".join(texts)
    if _LEADING_ZERO.search(joined):
        return None
    affixes = {("", "")}
    # NumPy reads plain numbers directly. Any others are first rewritten one by one.
    if not _PLAIN.fullmatch(joined) or "-\n" in f"{joined}\n" or (decimal == "," and "." in joined):
        plain, affixes = [], set()
        for text in texts:
            if _INFINITE.fullmatch(text):
                plain.append(text)
            elif (parts := _NUMBER.fullmatch(text)) and _GROUPED_DIGITS[decimal].fullmatch(
                parts["digits"]
            ):
                plain.append(_as_plain(parts, decimal))
                affixes.add((parts["prefix"] or "", parts["suffix"] or ""))
            else:
                return None
        texts, joined = plain, "\n".join(plain)
    units = {(prefix + suffix).strip() for prefix, suffix in affixes}
    # A bare amount beside $ amounts is the same unit; 0.5 beside 50% is not.
    if len(units - {""}) > 1 or units == {"", "%"}:
        return None
    try:
        values = np.array(texts, dtype=float)
    except ValueError:
        return None
    integers = not re.search("[.eEiI]", joined)
    if integers and len(values) and np.abs(values).max() >= EXACT_INTEGERS:
        return None
    return ParsedNumbers(values, integers, *max(affixes, default=("", "")))


def to_text(value: float, decimal: str, style: ParsedNumbers) -> str:
    digits = repr(abs(value)).replace(".", decimal)
    return f"{'-' if value < 0 else ''}{style.prefix}{digits}{style.suffix}"


def looks_numeric(text: str) -> bool:
    return text.isdecimal() or (bool(_NUMBER.fullmatch(text)) and any(map(str.isdigit, text)))


def _as_plain(parts: re.Match[str], decimal: str) -> str:
    negative = parts["open"] or parts["late_sign"] or parts["last_sign"] or parts["sign"].strip("+")
    digits = "".join(c for c in parts["digits"] if c.isdigit() or c == decimal).replace(",", ".")
    return f"{'-' if negative else ''}{digits}{parts['exponent'] or ''}"
