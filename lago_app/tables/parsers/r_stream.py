"""R's serialised objects, read by rdata with the gaps in its parser closed.

A workspace often holds fitted models and functions beside the data. Their contents do not matter,
but they must be stepped over exactly, as `serialize.c` in R lays them out.
"""

import io
import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectInfo, RObjectType, parse_data
from rdata.parser._xdr import ParserXDR

_LIST, _LANG, _CODE, _WEAK_REFERENCE, _RAW = 2, 6, 21, 23, 24
_ATTRIBUTED, _REPEAT, _FIRST_USE = (239, 240), 243, 244
_PERSISTENT, _PACKAGE, _BASE_NAMESPACE, _UNBOUND = 247, 248, 250, 252
_SKIPPED = (_CODE, _WEAK_REFERENCE, _RAW, _PERSISTENT, _PACKAGE, _BASE_NAMESPACE, _UNBOUND)
_HAS_ATTRIBUTES = 0x200
_OPAQUE = RObjectInfo(RObjectType.S4, False, False, False, 0, 0)


def root_of(data: bytes) -> RObject:
    """The saved object, or a workspace's list of them. `EOFError` means that it is cut short."""
    start = re.match(rb"(?:RDX[23]\n)?X\n", data)
    if not start:
        return parse_data(data, altrep_constructor_dict=_COMPACT_FORMS).object
    parser = _Parser(
        memoryview(data)[start.end() :], expand_altrep=True, altrep_constructor_dict=_COMPACT_FORMS
    )
    try:
        return parser.parse_all().object
    except Exception as error:
        if not parser.file.read(1):
            raise EOFError from error
        raise


class _Parser(ParserXDR):
    def _parse_array_values(self, dtype: Any, length: int) -> Any:
        values = super()._parse_array_values(dtype, length)
        if len(values) != length:
            raise EOFError
        return values

    def parse_R_object(self, reference_list: Any = None, *rest: Any, **options: Any) -> RObject:
        known = [] if reference_list is None else reference_list
        flags = int.from_bytes(self.file.read(4))
        if (kind := flags & 0xFF) not in _SKIPPED:
            self.file.seek(-4 if flags else 0, io.SEEK_CUR)
            return super().parse_R_object(known, *rest, **options)
        skipped = RObject(_OPAQUE, None, None)
        if kind == _CODE:
            self.parse_int()
            self._skip_code(known)
        elif kind == _RAW:
            self.file.read(self.parse_int())
        elif kind in (_PERSISTENT, _PACKAGE):
            self.parse_int()
            for _ in range(self.parse_int()):
                self.parse_R_object(known)
        if kind in (_PERSISTENT, _PACKAGE, _WEAK_REFERENCE):
            known.append(skipped)
        if flags & _HAS_ATTRIBUTES:
            self.parse_R_object(known)
        return skipped

    def _skip_code(self, known: list[RObject]) -> None:
        self.parse_R_object(known)
        for _ in range(self.parse_int()):
            if (kind := self.parse_int()) == _CODE:
                self._skip_code(known)
            else:
                self._skip_call(kind, known)

    def _skip_call(self, kind: int, known: list[RObject]) -> None:
        while kind in (_LIST, _LANG, _FIRST_USE, *_ATTRIBUTED):
            if kind == _FIRST_USE:
                _, kind = self.parse_int(), self.parse_int()
            for _ in range(1 + (kind in _ATTRIBUTED)):
                self.parse_R_object(known)
            self._skip_call(self.parse_int(), known)
            kind = self.parse_int()
        if kind == _REPEAT:
            self.parse_int()
        else:
            self.parse_R_object(known)


def _numbers_as_text(state: RObject) -> tuple[RObjectInfo, Any]:
    """What `as.character` leaves. rdata would write NA as 'nan'."""
    numbers, notation = state.value
    values = np.ma.masked_invalid(numbers.value)
    filled = replace(state, value=(replace(numbers, value=values.filled(0)), notation))
    info, texts = DEFAULT_ALTREP_MAP[b"deferred_string"](filled)
    for position in np.flatnonzero(np.ma.getmaskarray(values)):
        texts[position].value = None
    return info, texts


def _unknown_form(_: RObject) -> tuple[RObjectInfo, Any]:
    return replace(_OPAQUE), None


_COMPACT_FORMS = defaultdict(
    lambda: _unknown_form, {**DEFAULT_ALTREP_MAP, b"deferred_string": _numbers_as_text}
)
