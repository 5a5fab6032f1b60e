"""Labelled codes that seem to mean "no answer", though the file does not declare them missing."""

import re
from collections.abc import Mapping, Sequence

_WORDS = re.compile(
    r"\b(don.?t know|do not know|can.?t (say|choose)|dk|n/?a|refus(ed|al)|declined|missing|unknown"
    r"|no (answer|response|data|information)|non.?response|prefer not to|inapplicable|skipped"
    r"|not (applicable|answered|asked|stated|known|available|ascertained|reported|in universe)"
    r"|does not apply|wei(ß|ss) nicht|keine angabe|verweigert|ne sait pas"
    r"|no sabe|no contesta|ns/nc)\b",
    re.IGNORECASE,
)
_HIGH_CODE = re.compile(r"66+|77+|88+|9+[5-9]")


def likely_codes(codes: Sequence[float], labels: Mapping[float, str]) -> list[float]:
    """Of a variable's distinct codes, the labelled ones that seem to be no answers.

    Either the label says so, or the code lies apart from a scale: below zero, or like 77 and 88.
    """
    known = sorted({*codes, *labels})
    answers = [code for code in known if not _WORDS.search(labels.get(code, ""))]
    negative = [code for code in answers if code < 0]
    is_bipolar = bool(answers) and answers[0] == -answers[-1]  # such as -2 to 2
    if len(negative) < len(answers) and not is_bipolar and all(c in labels for c in negative):
        answers = answers[len(negative) :]
    # Among unordered levels, a high code is as likely to mean "other".
    if not all(code in labels for code in codes):
        scale = list(answers)
        while scale and scale[-1] in labels and _HIGH_CODE.fullmatch(f"{scale[-1]:.15g}"):
            scale.pop()
        if scale and len(scale) < len(answers) and answers[len(scale)] > 1.5 * scale[-1]:
            answers = scale
    return sorted(set(codes) - set(answers))
