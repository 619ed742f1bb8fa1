"""A matrix as a file gave it, what the file states beside it, and how they become a code.

A title, a comment or a key may state the field, n or k. None of these is ever dropped unread.
"""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ... import _field as field
from ..._algebra.group import Subgroup
from ..._base import checks
from ..._base.checks import brief
from ..._base.errors import InputError
from ..._base.files import naming
from ..._field import Array
from ..._stabilizers.code import code_subgroup, css_rows, require_matrix_size, rows_in_layout
from ..._stabilizers.extension import (
    ExtensionField,
    extension_order,
    field_of,
    linear_code,
    prime_power,
)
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
# QDistRnd's record whatever follows it, or the same in words if a polynomial in x follows.
_POLYNOMIAL = re.compile(
    r"(?i)(?:PrimitiveP(?:\(x\))?\s*[:=]"
    r"|(?:primitive|irreducible)[ _]poly(?:nomial)? ?(?:is|[:=])?(?=[-+*^\d ]{0,99}x))"
    r"\s*([-+*^x\d ]*)"
)
_ADDITIVE = re.compile(r"(?i)\badditive\b")
_FIELD_OPTION = "--field"
_NAMED_FIELDS = {"qutrit": 3, "ternary": 3, "ququint": 5, "quaternary": 4, "ququart": 4}
# Each line that is left out has a note, and the summary should stay short.
_SHOWN_NOTES = 6

_NAME_THE_FIELD = (
    "is not 0 or 1. If the rows are over GF(p), give --p, and over an extension field, --field; "
    "digits that stand for Paulis or for the places of qubits are not read"
)
# A float holds every integer below 2^53, and a larger one may have been rounded.
_EXACT_FLOAT_BITS = 53


def polynomials_in(text: str, place: str) -> list[tuple[str, str]]:
    """Return each polynomial that some prose gives for the field, with its place."""
    return [(found.strip(), place) for found in _POLYNOMIAL.findall(text)]


def _if_linear(order: int) -> str:
    return f"if the rows are X|Z and linear over that field, give field (--field {order})"


@dataclass
class Facts:
    """``p``, ``n``, ``layout`` and ``order`` start as the caller's options."""

    p: int | None = None
    n: int | None = None
    layout: str | None = None
    #: The order of the extension field over which the rows are linear, and that field once known.
    order: int | None = None
    extension: ExtensionField | None = None
    #: Each polynomial that is stated, and where.
    polynomials: list[tuple[str, str]] = dataclasses.field(default_factory=list)
    #: Each (n, k) that is stated, and where. A title may also mention other codes.
    sizes: list[tuple[int | None, int | None, str]] = dataclasses.field(default_factory=list)
    #: Where GF(4), or in general GF(p²), is named, as for the additive form of a code.
    square_field: str = ""
    #: Whether that is the field of a matrix's own entries, as in Magma.
    has_square_entries: bool = False
    is_additive: bool = False
    is_z_first: bool = False
    notes: list[str] = dataclasses.field(default_factory=list)
    _field_source: str = "--p"
    _order_source: str = _FIELD_OPTION
    _mentions_qudits: str = ""
    _says_additive: str = ""

    def __post_init__(self) -> None:
        if self.order is not None:
            p, _ = extension_order("field (--field)", self.order)
            if self.p not in (None, p):
                raise InputError(
                    f"field (--field) must be a power of p = {self.p}, not {self.order}"
                )
            self.p, self._field_source = p, "that of --field"

    @property
    def size(self) -> int:
        """The values that an entry can take."""
        return self.order or self.p or 2

    def state_extension(
        self, order: int, place: str, polynomial: str | None = None
    ) -> ExtensionField:
        """Take in the field that the entries are declared to lie in."""
        with naming(place):
            found = ExtensionField.of(order, polynomial)
        if self.order not in (None, order) or self.extension not in (None, found):
            known = self.extension.polynomial if self.extension else "its own polynomial"
            raise InputError(
                f"{place}: the file has GF({order}) with {found.polynomial}, but "
                f"{self._order_source} gives GF({self.order}) with {known}"
            )
        self.state_field(found.p, place)
        if self.order is None:
            self.order, self._order_source = order, place
        self.extension = found
        return found

    def state_field(self, order: int, place: str) -> None:
        if order == self.order:
            return
        if prime_power(order):
            if self.order:
                raise InputError(
                    f"{place}: names GF({order}), but {self._order_source} gives GF({self.order})"
                )
            raise InputError(f"{place}: names GF({order}); {_if_linear(order)}")
        try:
            p = checks.prime(order)
        except InputError:
            rule = f"a field's order must be a prime or its power, below 2^{checks.PRIME_BITS}"
            raise InputError(f"{place}: {rule}, not {brief(order)}") from None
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
        if not self.order and prime_power(order) == (root, 2):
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
        field, advice = f"GF({self.p}^2)", _if_linear(self.size**2)
        if self.has_square_entries and (self.p, self._field_source) != (2, "--p"):
            qubits = ", and if they are a qubit code's, give p (--p 2)" if self.p == 2 else ""
            raise InputError(f"{self.square_field}: has a matrix over {field}; {advice}{qubits}")
        if self.p != 2 and not self.is_additive and self._field_source != "--p":
            raise InputError(
                f"{self.square_field}: names {field}; {advice}, and if they are over "
                f"GF({self.p}), give p (--p)"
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
        self.polynomials += polynomials_in(text, place)
        self.is_additive |= has_any(caseless(text), ("additive", "quantum code"))
        if _ADDITIVE.search(text):
            self._says_additive = place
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

    def code(self, rows: Array, phases: Array | None, names: Sequence[str]) -> Subgroup:
        """Return the code of rows X|Z, over the field that is stated."""
        if not self.order:
            return code_subgroup(self.p or 2, rows, phases, names)
        if phases is not None:
            raise InputError(
                f"a row over GF({self.order}) stands for its multiples, so it takes no phase"
            )
        if self._says_additive and self._order_source != _FIELD_OPTION:
            raise InputError(
                f"{self._says_additive}: calls the code additive; {_if_linear(self.order)}, and "
                f"else write them over GF({self.p})"
            )
        for polynomial, place in self.polynomials:
            self.state_extension(self.order, place, polynomial)
        over = self.extension or ExtensionField.of(self.order)
        note = f"linear over GF({over.order}) with the polynomial {over.polynomial}"
        self.notes.append(
            f"{note}, hidden as {rows.shape[1] // 2 * over.degree} qudits over GF({over.p})"
        )
        return linear_code(over, rows, names)

    def misfit(self, subgroup: Subgroup) -> str:
        """Say how the subgroup differs from what is stated."""
        over = field_of(subgroup)
        if self.order and self._order_source == _FIELD_OPTION and not over:
            return f"holds no matrix X|Z over GF({self.order}), which --field is for"
        degree, rank = over.degree if over else 1, subgroup.dimension - subgroup.contains_center
        n, k = subgroup.group.n // degree, (subgroup.group.n - rank) // degree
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


@dataclass(frozen=True)
class CheckTable:
    """Entries as they were written, of any size. ``layout`` is set where the file states it."""

    matrix: NDArray[Any]
    names: list[str]
    layout: str | None = None
    phases: NDArray[Any] | None = None
    #: Whether -1 may stand in a matrix over GF(2), as MTXE allows.
    is_signed: bool = False
    #: Where the rows fall into blocks, which may be HX and HZ.
    gap: str = ""
    #: "X" or "Z", where the file names the matrix as that half of a CSS code.
    half: str = ""
    #: Whether its own file names a prime field, whatever the other half's or an option does.
    is_over_prime_field: bool = False


#: What a reader returns. A table may still need a layout, or its other half.
Reading: TypeAlias = Subgroup | CheckTable


def require_table_size(rows: int, columns: int) -> None:
    require_matrix_size(rows, max(1, columns // 2))


def integer_matrix(rows: Sequence[Sequence[int]]) -> NDArray[Any]:
    try:
        return np.array(rows, dtype=np.int64)
    except OverflowError:
        return np.array(rows, dtype=object)


def _nested_matrix(name: str, lists: list[Any]) -> NDArray[Any]:
    rows = lists if lists and isinstance(lists[0], list | tuple) else [lists]
    require_table_size(len(rows), len(rows[0]))
    for index, row in enumerate(rows):
        if not isinstance(row, list | tuple) or len(row) != len(rows[0]):
            rule = f"must have {len(rows[0])} entries, as the first row has"
            raise InputError(f"{name}[{index}] {rule}, not {brief(row)}")
    integer = partial(checks.integer, f"each entry of {name}")
    entries = [[int(v) if isinstance(v, bool) else integer(v) for v in row] for row in rows]
    return integer_matrix(entries)


def array_table(name: str, array: Any) -> CheckTable:
    """Return the table of a NumPy array, or of nested lists."""
    array = np.atleast_2d(array if isinstance(array, np.ndarray) else _nested_matrix(name, array))
    if array.ndim != 2 or not array.shape[1] or array.dtype.kind not in "biufO":
        found = f"shape {array.shape} of {array.dtype}"
        raise InputError(f"{name} must be a matrix of integers, not {found}")
    if array.dtype.kind == "f":
        if not (abs(array) < 2**_EXACT_FLOAT_BITS).all() or (array % 1).any():
            raise InputError(f"{name} must have whole entries below 2^{_EXACT_FLOAT_BITS}")
        array = array.astype(np.int64)
    return CheckTable(array, [f"{name} row {index + 1}".strip() for index in range(len(array))])


def _elements(table: CheckTable, values: NDArray[Any], p: int, order: int) -> Array:
    """A negative number lies in the prime field."""
    if len(places := np.argwhere(values >= order)):
        entry = f"{table.names[places[0][0]]}: the entry {values[tuple(places[0])]}"
        raise InputError(f"{entry} must be below {order}, to be an element of GF({order})")
    return np.where(values < 0, values % p, values).astype(np.int64)


def _residues(table: CheckTable, values: NDArray[Any], facts: Facts) -> Array:
    if facts.order and facts.p and not table.is_over_prime_field:
        return _elements(table, values, facts.p, facts.order)
    facts.require_prime_entries()
    p = facts.field_order()
    highest = (p or 2) - 1
    lowest = -highest if p or table.is_signed else 0
    if (is_stray := (values < lowest) | (values > highest)).any():
        place = np.argwhere(is_stray)[0]
        entry = f"{table.names[place[0]]}: the entry {values[tuple(place)]}"
        if p is None:
            raise InputError(f"{entry} {_NAME_THE_FIELD}")
        if facts.square_field:
            raise InputError(
                f"{entry} may stand for an element of the field that {facts.square_field} "
                f"names; {_if_linear(p * p)}, and else write the rows as X|Z over GF({p})"
            )
        facts.notes.append(f"{entry} and its like are taken mod {p}")
    return field.residues("the matrix", values, p or 2)


def _require_one_block(table: CheckTable) -> None:
    if table.gap:
        raise InputError(
            f"{table.gap}: starts a second block of rows. If the two are HX and HZ, write "
            "'Hx =' and 'Hz =' above them; if they are one matrix, close the gap"
        )


def subgroup_of(table: Reading, facts: Facts) -> Subgroup:
    """Return the code of a table. Any other reading is a subgroup already."""
    if not isinstance(table, CheckTable):
        return table
    facts.require_layout(table.layout)
    matrix, names = _residues(table, table.matrix, facts), table.names
    if (layout := facts.layout or table.layout) is None:
        raise InputError(
            f"the file does not say how its {matrix.shape[1]} columns are ordered; give "
            "--layout blocks (X|Z), --layout interleaved (x1,z1,x2,...) or --layout css "
            "(only if it is both HX and HZ), or name HZ as a second file"
        )
    if table.half and layout != "css" and not table.layout:
        named = f"the matrix is named as the {table.half} half of a CSS code"
        raise InputError(f"{named}, so its layout cannot be '{layout}'")
    if layout == "css":
        _require_one_block(table)
        names = [f"{name} as {letter}" for letter in "XZ" for name in names]
    rows = rows_in_layout(matrix, layout)
    note = f"a {len(matrix)} x {matrix.shape[1]} matrix in the layout '{layout}'"
    if facts.is_z_first and layout == "blocks":
        rows, note = np.roll(rows, rows.shape[1] // 2, axis=1), f"{note}, Z first"
    phases = None if table.phases is None else _residues(table, table.phases, facts)
    facts.notes.append(note)
    return facts.code(rows, phases, names)


def css_code(hx: CheckTable, hz: CheckTable, facts: Facts) -> Subgroup:
    if (layout := facts.layout) not in (None, "css"):
        raise InputError(f"HX and HZ are a CSS pair, so layout (--layout) cannot be '{layout}'")
    if "Z" in hx.half or "X" in hz.half:
        raise InputError("HX must come first and HZ second, but the matrices are named otherwise")
    for table in (hx, hz):
        if table.layout:
            raise InputError("each of HX and HZ must be one half of a CSS code, not a whole code")
        _require_one_block(table)
    names = [f"{half} {name}" for half, table in (("HX", hx), ("HZ", hz)) for name in table.names]
    x, z = (_residues(table, table.matrix, facts) for table in (hx, hz))
    return facts.code(css_rows(x, z), None, names)


def halves_code(x: CheckTable, z: CheckTable, facts: Facts, is_css: bool) -> Subgroup:
    """Matrices named X and Z may be the two halves of each row, and not a CSS pair."""
    readings = {"as HX and HZ": partial(css_code, x, z, facts)}
    if not is_css and x.matrix.shape == z.matrix.shape and facts.layout != "css":
        rows = np.hstack([_residues(table, table.matrix, facts) for table in (x, z)])
        paired = {"as rows X[i]|Z[i]": partial(facts.code, rows, None, x.names)}
        readings = paired | (readings if facts.layout is None else {})
    return facts.only_fitting(readings, "give --layout blocks for the first, or --layout css")
