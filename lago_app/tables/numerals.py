"""The ways in which people write a number, and the plain form of each."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lago_app.tables.cells import MISSING, TEXT, Texts, distinct, joined, matches, texts_of
from lago_core.arrays import Bools, Floats, Ints
from lago_core.lazy import lazy

_GAP = "[ \xa0\u2009\u202f'’]"
_PERCENT = f"(?:{_GAP}?%)?"


def _numeral(decimal: str, thousands: str) -> str:
    western = rf"[1-9][0-9]{{0,2}}(?:(?:[{thousands}][0-9]{{3}})+|(?:{_GAP}[0-9]{{3}})+)"
    indian = "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if thousands == "," else ""
    digits = f"(?:[0-9]+|{western}{indian})(?:[{decimal}][0-9]+)?|[{decimal}][0-9]+|[0-9]+[.]"
    return f"[-+−–]?(?:{digits})(?:[eE][-+]?[0-9]{{1,3}})?{_PERCENT}"


PLAIN = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
WITH_DOT = _numeral(".", ",")
WITH_COMMA = _numeral(",", ".")
NUMERAL = f"(?:{WITH_DOT})|(?:{WITH_COMMA})"
# In a longer column whose cells repeat, each is read once.
MANY = 4000


def floats_of(cells: Texts) -> Floats:
    """The value of each cell in plain form; NaN for any other."""
    if len(cells) > MANY and len(cells[:MANY].unique()) < MANY / 4:
        texts, codes = distinct(cells)
        return _floats(texts)[codes]
    return _floats(cells)


def _floats(cells: Texts) -> Floats:
    plain = pc.if_else(matches(cells, PLAIN), cells, pa.scalar(None, TEXT))
    return plain.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True)


@dataclass(frozen=True, eq=False)
class Numerals:
    """A column seen as numbers. Row `i` holds `texts[codes[i]]`; masks run over `texts`."""

    texts: Texts
    codes: Ints
    with_dot: Bools
    with_comma: Bools

    @classmethod
    def of(cls, cells: Texts) -> "Numerals":
        texts, codes = distinct(cells)
        return cls(texts, codes, matches(texts, WITH_DOT), matches(texts, WITH_COMMA))

    @lazy
    def counts(self) -> Ints:
        return np.bincount(self.codes, minlength=len(self.texts))

    @lazy
    def missing(self) -> Bools:
        return matches(self.texts, MISSING)

    @lazy
    def percent(self) -> Bools:
        return self.valid & matches(self.texts, ".*%")

    @property
    def valid(self) -> Bools:
        return self.with_dot | self.with_comma

    @property
    def prevail(self) -> bool:
        """Whether at least half of the cells that are not missing are numbers."""
        numbers = self.counts[self.valid].sum()
        return bool(numbers > 0 and 2 * numbers >= self.counts[~self.missing].sum())

    @lazy
    def ticked(self) -> bool:
        """Whether cells like 1,2 look like the boxes that were ticked, in rising order."""
        lists = matches(self.texts, "[0-9]{1,2}(?:, ?[0-9]{1,2})+")
        singles = matches(self.texts, "[0-9]{1,2}")
        if not lists.any() or (self.valid & ~lists & ~singles).any():
            return False
        boxes = [text.replace(" ", "").split(",") for text in self.texts.filter(lists).to_pylist()]
        if any(int(a) >= int(b) or b[0] == "0" for box in boxes for a, b in pairwise(box)):
            return False
        like_decimals = all(box[1] in ("5", "25", "75") or box[0] == "0" for box in boxes)
        return max(map(len, boxes)) > 2 or bool(singles.any() and not like_decimals)

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some cell proves."""
        proofs = {".": self.with_dot & ~self.with_comma, ",": self.with_comma & ~self.with_dot}
        return {mark for mark, proof in proofs.items() if proof.any()}

    def doubtful(self, sign: str) -> Bools:
        """Cells like 1,234 or 1.234, where `sign` may mark decimals or thousands."""
        either = self.with_dot & self.with_comma
        either[either] = matches(self.texts.filter(either), f".*[{sign}][0-9]{{3}}.*")
        return either

    def first_row(self, among: Bools) -> int:
        """The position of the first row whose text is among those marked."""
        return int(among[self.codes].argmax())

    def plain(self, comma_is_decimal: bool | None, dot_is_decimal: bool) -> Texts:
        """`texts` with numbers in plain form, percent signs kept.

        The arguments settle 1,234 and 1.234. Given None, 1,234 stays as it is.
        """
        if not (self.valid & ~matches(self.texts, PLAIN)).any() and dot_is_decimal:
            return self.texts
        commas = self.with_comma & ~self.with_dot
        commas |= self.doubtful(",") & bool(comma_is_decimal)
        commas |= self.doubtful(".") & (not dot_is_decimal)
        bare = self.texts
        if not matches(bare, "[-+0-9.,eE%]*")[self.valid].all():
            bare = pc.replace_substring_regex(bare, _GAP, "")
            bare = pc.replace_substring_regex(bare, "[−–]", "-")
        swapped = pc.replace_substring(pc.replace_substring(bare, ".", ""), ",", ".")
        plain = pc.if_else(commas, swapped, pc.replace_substring(bare, ",", ""))
        settled = self.valid & ~(self.doubtful(",") & (comma_is_decimal is None))
        return pc.if_else(settled, plain, self.texts)

    def off_scale(self, plain: Texts) -> Bools:
        """Numbers without a percent sign, among others with one, that may be percentages too."""
        if not self.percent.any():
            return self.percent
        bare = np.abs(floats_of(plain))
        outnumbered = self.counts[bare > 0].sum() < self.counts[self.percent].sum()
        return bare > (0 if outnumbered else 1)


def as_fractions(plain: Texts) -> Texts:
    """Plain numbers with each percentage as a fraction: 40% becomes 0.4."""
    percent = matches(plain, r"[-+]?[0-9]*\.?[0-9]+%")
    if not percent.any():
        return plain
    fractions = floats_of(joined(pc.utf8_rtrim(plain, "%"), "e-2"))
    return pc.if_else(percent, texts_of(fractions), plain)
