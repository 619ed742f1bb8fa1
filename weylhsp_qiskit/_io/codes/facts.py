"""What a file states about its code apart from the rows, and the record of how it was read.

A title, a comment or a key may state the field, n or k. None of these is ever dropped unread.
"""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ..._algebra.subgroup import Subgroup
from ..._base import checks
from ..._base.checks import brief
from ..._base.errors import InputError
from .lines import PARAMETERS, caseless, has_any

MANY_CODES = "the file seems to hold several codes; keep one of them"
FIELD_KEYS = {"p", "q", "field", "fieldsize", "fieldorder", "prime", "modulus"}
FIELD_KEYS |= {"localdim", "localdimension", "quditdim", "quditdimension"}

# A whole number, and not the start of 2^3, 1.5 or 10%.
_WHOLE = r"(\d{1,40})(?![\w^%]|\.\d)"
# p = 3, "field size 3" or "mod 3"
_FIELD = re.compile(
    r"(?<![\w'])(?:[pq]\s*[=:]|mod(?:ulo)?"
    r"|(?i:field(?: size| order)?|prime|modulus|(?:local|qudit) dim(?:ension)?)\s*[=:]?)"
    rf"\s*{_WHOLE}"
)
# GF(3), GF(2^2) or FiniteField(2, 2), and without brackets F_3, GF3 or "over Z_3"
_GALOIS = re.compile(
    r"\b(?:GF|FiniteField|GaloisField)\(\s*(\d{1,40})(?:\s*(?:\^|\*\*|,)\s*(\d{1,2}))?\s*\)"
    r"|\b(?:F_|GF|over (?:F|Z_?))\{?(\d{1,40})\b"
)
# n = 7 or k: 1, but not n-k = 6
_SIZES = re.compile(rf"(?<![\w'+-])([nk])\s*[=:]\s*{_WHOLE}")
_REVERSED = re.compile(
    r"(?i)little.?endian|right.to.left|(qiskit|reversed?)('s)? (qubit |bit )?(order|convention)"
)
# Z|X or H_Z | H_X
_Z_FIRST = re.compile(r"(?i)(?<![a-z])(H_?)?Z\s*\|\s*(H_?)?X(?![a-z])")
_NAMED_FIELDS = {"qutrit": 3, "ternary": 3, "ququint": 5, "quaternary": 4, "ququart": 4}
# Each line that is left out has a note, and the summary should stay short.
_SHOWN_NOTES = 6


@dataclass
class Facts:
    """``p``, ``n`` and ``layout`` start as the caller's options."""

    p: int | None = None
    n: int | None = None
    layout: str | None = None
    #: Each (n, k) that is stated, and where. A title may also mention other codes.
    sizes: list[tuple[int | None, int | None, str]] = dataclasses.field(default_factory=list)
    #: Where GF(4), or in general GF(p²), is named, as for the additive form of a code.
    square_field: str = ""
    #: Whether that is the field of a matrix's own entries, as a galois array's order is.
    has_square_entries: bool = False
    is_additive: bool = False
    is_z_first: bool = False
    notes: list[str] = dataclasses.field(default_factory=list)
    _field_source: str = "--p"
    _mentions_qudits: str = ""

    def state_field(self, order: int, place: str) -> None:
        try:
            p = checks.prime(order)
        except InputError:
            rule = f"the field must be GF(p) for a prime below 2^{checks.PRIME_BITS}"
            found = f"GF({brief(order)})"
            raise InputError(f"{place}: {rule}, and no extension field, not {found}") from None
        if self.p not in (None, p):
            raise InputError(f"{place}: the file has p = {p}, but {self._field_source} is {self.p}")
        if self.p is None:
            self.p, self._field_source = p, f"that of {place}"
            self.notes.append(f"the field is from {place}")

    def require_layout(self, layout: str | None) -> None:
        if layout and self.layout not in (None, layout):
            raise InputError(f"the file's layout is '{layout}', but --layout is '{self.layout}'")

    def _state_order(self, order: int, place: str) -> None:
        """Take in GF(p), or the GF(p²) of a code's additive form."""
        root = math.isqrt(order)
        if root > 1 and root * root == order:
            self.square_field, order = place, root
        self.state_field(order, place)

    def scan_matrix_field(self, text: str, place: str) -> None:
        """Take in the field that a matrix is declared to be over."""
        before, self.square_field = self.square_field, ""
        self.scan(text, place)
        self.has_square_entries |= bool(self.square_field)
        self.square_field = self.square_field or before

    def require_prime_entries(self) -> None:
        """Rows X|Z over GF(p²) are another code than the same rows over GF(p).

        For qubits, a title with GF(4) is the usual name for the additive form.
        """
        if not self.square_field:
            return
        field = f"GF({self.p}^2)"
        if self.has_square_entries:
            rule = "only a matrix over a prime field is read as X|Z, and no extension field"
            raise InputError(f"{self.square_field}: {rule}, not {field}")
        if self.p != 2 and not self.is_additive and self._field_source != "--p":
            raise InputError(
                f"{self.square_field}: names {field}, but codes over an extension field are not "
                f"read; if the rows are over GF({self.p}), give p (--p)"
            )
        if (note := f"{field} is taken to name the additive form") not in self.notes:
            self.notes.append(note)

    def scan(self, text: str, place: str) -> None:
        """Take in what a line of prose states."""
        if found := _REVERSED.search(text):
            raise InputError(
                f"{place}: says {brief(found[0])}, but strings are read with qudit 1 "
                f"on the left. If they are Qiskit's labels, write them as PauliList([...]); "
                f"in any case, remove those words"
            )
        for n, k, rest, order in PARAMETERS.findall(text):
            self.sizes.append((int(n), int(k), place))
            if rest.count(",") > 1 and rest.split(",")[1].strip() != "0":
                advice = "give its stabilizers alone"
                raise InputError(
                    f"{place}: states a subsystem code, which is no subgroup; {advice}"
                )
            if order:
                self.state_field(int(order), place)
        for order in _FIELD.findall(text):
            self.state_field(int(order), place)
        for base, power, plain in _GALOIS.findall(text):
            self._state_order(int(base or plain) ** int(power or 1), place)
        for word, size in _NAMED_FIELDS.items():
            if word in text.lower():
                (self._state_order if word == "quaternary" else self.state_field)(size, place)
        if sizes := dict(_SIZES.findall(text)):
            n, k = (int(sizes[name]) if name in sizes else None for name in "nk")
            self.sizes.append((n, k, place))
        self.is_additive |= has_any(caseless(text), ("additive", "quantum code"))
        self.is_z_first |= bool(_Z_FIRST.search(text))
        if has_any(caseless(text), ("qudit", "nonbinary", "non-binary")):
            self._mentions_qudits = place

    @property
    def stated_n(self) -> int | None:
        stated = {n for n, _, _ in self.sizes if n is not None}
        return self.n or (checks.qudit_count(stated.pop()) if len(stated) == 1 else None)

    @property
    def states_k(self) -> bool:
        return any(k is not None for _, k, _ in self.sizes)

    def field_order(self) -> int | None:
        """Return p, or None if GF(2) may be assumed."""
        if self.p is None and self._mentions_qudits:
            place = self._mentions_qudits
            raise InputError(f"{place}: speaks of qudits but not of their field; give p (--p)")
        return self.p

    def misfit(self, subgroup: Subgroup) -> str:
        """Say how the subgroup differs from what is stated."""
        n = subgroup.group.n
        k = n - (subgroup.dimension - 1 if subgroup.contains_center else subgroup.dimension)
        if self.n not in (None, n):
            return f"the file has n = {n}, but --n is {self.n}"
        # Of the sizes that state n, k or both, one of each kind must fit.
        for shape in {(a is None, b is None) for a, b, _ in self.sizes}:
            alike = [size for size in self.sizes if (size[0] is None, size[1] is None) == shape]
            if not any(a in (None, n) and b in (None, k) for a, b, _ in alike):
                a, b, place = alike[0]
                stated = f"k = {b}" if a is None else f"n = {a}" if b is None else f"[[{a},{b}]]"
                return f"{place}: states {stated}, but the rows give [[{n},{k}]]"
        return ""

    def only_fitting(self, readings: Mapping[str, Callable[[], Subgroup]], advice: str) -> Subgroup:
        """Return the one code that the possible readings and the statements leave."""
        found, errors = dict[Subgroup, str](), []
        for name, read in readings.items():
            try:
                found.setdefault(read(), name)
            except InputError as error:
                errors.append(error)
        if not found:
            raise errors[0]
        fitting = [code for code in found if not self.misfit(code)] or list(found)[:1]
        if len(fitting) > 1:
            raise InputError(f"may be read {' or '.join(found.values())}, which differ; {advice}")
        self.notes.append(f"read {found[fitting[0]]}")
        return fitting[0]

    def summary(self) -> str:
        notes = self.notes[-_SHOWN_NOTES:]
        if len(self.notes) > _SHOWN_NOTES:
            notes.append(f"and {len(self.notes) - _SHOWN_NOTES} more notes")
        if self.p is None:
            notes.append("GF(2) is assumed")
        if self.sizes:
            notes.append(f"it fits what {self.sizes[0][2]} states")
        return "; ".join(notes)
