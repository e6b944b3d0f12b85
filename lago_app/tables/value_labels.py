"""Codes that carry a label, as in Stata and SPSS. A cell keeps both: `1 = North`."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from lago_app.tables.cells import NO, TEXT, YES, Texts, distinct, folded, matches, text_of, tidy
from lago_app.tables.numerals import PLAIN

LABELLED = f"({PLAIN}) = (.+)"
_LABELLED = re.compile(LABELLED)


def with_labels(cells: Texts, labels: Mapping[object, object]) -> Texts:
    """A column of codes with their labels.

    Labels stand alone where they are the values (distinct numbers, or yes and no) and where the
    codes are no numbers.
    """
    texts, codes = distinct(cells)
    by_code = {text_of(code): tidy(text_of(label)) for code, label in labels.items()}
    pairs = [(code, by_code.get(code, "") if code else "") for code in texts.to_pylist()]
    used = [label or code for code, label in pairs if code]
    uses = Counter(map(folded, used))
    valued = any(matches(pa.array(used, TEXT), form).all() for form in (PLAIN, f"{YES}|{NO}"))
    speaking = valued and len(uses) == len(used)
    if speaking or not matches(texts, f"{PLAIN}|").all():
        shared = {code for code, label in pairs if label and uses[folded(label)] > 1}
        named = [f"{label} ({code})" if code in shared else label or code for code, label in pairs]
    else:
        named = [f"{code} = {label}" if label else code for code, label in pairs]
    return pa.array(named, TEXT).take(codes)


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
