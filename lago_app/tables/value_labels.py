"""Codes that carry a label, as in Stata and SPSS. A cell keeps both: `1 = North`."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lago_app.tables.cells import (
    MISSING,
    NO,
    TEXT,
    YES,
    Texts,
    distinct,
    folded,
    matches,
    text_of,
    tidy,
)
from lago_app.tables.numerals import PLAIN, floats_of
from lago_core.arrays import Bools

LABELLED = f"({PLAIN}) = (.+)"
_LABELLED = re.compile(LABELLED)
# What a questionnaire records in place of an answer, in the languages of `YES` and `NO`.
NO_ANSWER = (
    r"(?i:[\W\d]*(?:refus(?:ed|al|e|é)?(?: to answer| de répondre)?"
    r"|declined?(?: to (?:answer|say))?"
    r"|(?:do(?:es)?|did) ?n(?:.?t|ot) (?:know|remember|answer|apply|wish).*|dk(?:/.*)?|unk(?:nown)?"
    r"|can(?:.?t| ?not) (?:say|remember|recall|tell)|prefers? not.*|unsure|missing(?: .*)?|n/?a"
    r"|no (?:answer|response|data|information|reply)|non.?response|skip(?:ped)?|illegible"
    r"|not (?:applicable|asked|answered|ascertained|assessed|available|collected|known|measured"
    r"|recorded|reported|stated|sure|in universe)|inapplicable|lost to follow.?up|ltfu"
    r"|ne sait pas|nsp|inconnu|manquant|sans (?:réponse|objet)|non applicable"
    r"|wei(?:ß|ss) nicht|keine angabe|verweigert|unbekannt|fehlend|trifft nicht zu"
    r"|n(?:o|ão) (?:sabe|responde|respondeu|contesta|aplica|se aplica).*|ns/n[cr]|desconocido"
    r"|ignorado|recus(?:a|ou))[\W\d]*)"
)


def with_labels(cells: Texts, labels: Mapping[object, object]) -> Texts:
    """A column of codes with their labels.

    Labels stand alone where they are the values (distinct numbers, or yes and no) and where the
    codes are no numbers.
    """
    texts, codes = distinct(cells)
    by_code = {text_of(code): tidy(text_of(label)) for code, label in labels.items()}
    pairs = [(code, by_code.get(code, "") if code else "") for code in texts.to_pylist()]
    both = [f"{code} = {label}" if label else code for code, label in pairs]
    declined = non_responses(pa.array(both, TEXT))
    answers = [pair for pair, no in zip(pairs, declined, strict=True) if not no]
    used = [label or code for code, label in answers if code]
    uses = Counter(map(folded, used))
    valued = any(matches(pa.array(used, TEXT), form).all() for form in (PLAIN, f"{YES}|{NO}"))
    speaking = valued and len(uses) == len(used)
    if speaking or not matches(texts, f"{PLAIN}|").all():
        shared = {code for code, label in pairs if label and uses[folded(label)] > 1}
        named = [f"{label} ({code})" if code in shared else label or code for code, label in pairs]
    else:
        named = both
    return pc.if_else(declined, pa.array(both, TEXT), pa.array(named, TEXT)).take(codes)


def non_responses(texts: Texts) -> Bools:
    """Which distinct cells are codes for no answer, such as `7 = Refused` beside a scale of 1 to 5.

    A refusal can be the outcome itself, as in `0 = Refused` and `1 = Accepted`, and `3 = Unsure`
    the middle of a scale. Such codes count, and the study warns of them.
    """
    named = matches(texts, f"{PLAIN} = {NO_ANSWER}")
    if not named.any():
        return named
    values, answers = floats_of(codes_only(texts)), ~named & ~matches(texts, MISSING)
    apart = (values < 0) | (values >= 7)
    scale = values[answers & matches(texts, LABELLED)]
    within = (scale.min(initial=np.inf) < values) & (values < scale.max(initial=-np.inf))
    return named & (apart | ((answers.sum() > 1) & (values != 0) & ~within))


def codes_only(cells: Texts) -> Texts:
    """Cells without their labels."""
    if not matches(cells, LABELLED).any():
        return cells
    return pc.replace_substring_regex(cells, f"^{LABELLED}$", r"\1")


def labels_only(texts: Sequence[str]) -> list[str]:
    """Each text's label, also for a bare code. Codes that share a label stay apart: North (1)."""
    labelled = [found for text in texts if (found := _LABELLED.fullmatch(text))]
    pairs = {(found[1], folded(found[2])) for found in labelled}
    labels_of_code = Counter(code for code, _ in pairs)
    codes_of_label = Counter(label for _, label in pairs)
    names = {}
    for found in sorted(labelled, key=lambda found: found[0]):
        text, code, label = found[0], found[1], found[2]
        names[text] = label if codes_of_label[folded(label)] == 1 else f"{label} ({code})"
        if labels_of_code[code] == 1:
            names[code] = names[text]
    # A label that is a number must not fall together with a code that has no label.
    bare = {text for text in texts if text not in names and re.fullmatch(PLAIN, text)}
    return [text if names.get(text) in bare else names.get(text, text) for text in texts]


def without_codes(cells: Texts) -> Texts:
    """Cells without the codes that stand before their labels."""
    return pc.replace_substring_regex(cells, f"^{LABELLED}$", r"\2")
