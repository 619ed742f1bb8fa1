"""The oracle of a circuit of sums and products, whose outputs are quadratic in its inputs.

The circuit is multiplied out once. Nothing here looks for H: the engines get the circuit's own
polynomial.
"""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ..base import checks
from ..base.errors import InputError
from ..gates import ProductGate, SumGate
from ..gates.digest import digest_of
from ..gates.steps import Step, digits_of, on, on_digits, split
from ..gates.weyl_gate import OracleGate, ancillas_of, moves_of
from ..groups import field
from ..groups.cosets import HidingPolynomial, QuadraticDigit
from ..groups.field import Array
from ..groups.group import element_of
from ..qudits.tape import Tape, Taped, single_uses
from .collisions import collision
from .from_circuit import CHECKED_ORDER, CircuitFunction, CircuitOracleGate
from .from_function import require_hiding
from .promise import POLYNOMIAL_PAIRS, spot_check

# The coefficient of each product, which is known by the bytes of its two affine factors.
_Products: TypeAlias = dict[tuple[bytes, bytes], int]
# A matrix, and the copies that multiply by it from either side.
_BYTES_PER_ENTRY = 40


class NotQuadratic(Exception):
    pass


class _Values:
    """Each digit as an affine function of the inputs, with the constant last, plus products."""

    def __init__(self, tape: Tape, inputs: int) -> None:
        self.p = tape.p
        self.inputs = inputs
        checks.require_memory("the oracle's sums", 8 * tape.num_digits * inputs)
        self.affine = np.eye(tape.num_digits, inputs + 1, dtype=np.int64)
        self.affine[:, -1] = 0
        self.products: list[_Products] = [{} for _ in range(tape.num_digits)]
        for gate, uses in tape.gates:
            self._apply(gate, uses)

    def _add_products(self, target: int, added: _Products, factor: int) -> None:
        own = self.products[target]
        for key, coefficient in added.items():
            own[key] = (own.get(key, 0) + factor * coefficient) % self.p
            if not own[key]:
                del own[key]

    def _add(self, source: int, target: int, factor: int) -> None:
        added = field.multiply(self.affine[source], factor, self.p)
        self.affine[target] = field.add(self.affine[target], added, self.p)
        self._add_products(target, self.products[source].copy(), factor)

    def _multiply(self, a: int, b: int, target: int, factor: int) -> None:
        if self.products[a] or self.products[b]:
            raise NotQuadratic
        first, second = sorted(self.affine[digit].tobytes() for digit in (a, b))
        self._add_products(target, {(first, second): 1}, factor)

    def _apply(self, gate: Any, uses: Array) -> None:
        p, affine = self.p, self.affine
        if isinstance(gate, ProductGate):
            for a, b, target in uses.tolist():
                self._multiply(a, b, target, gate.factor)
            return
        if isinstance(gate, SumGate):
            for source, target in uses.tolist():
                self._add(source, target, gate.factor)
            return
        moves = moves_of(gate)
        if moves is None:
            raise NotQuadratic
        for kind, at, factor, others, labels in on_digits(moves, uses):
            if labels or not isinstance(factor, int) or kind not in ("add", "scale", "shift"):
                raise NotQuadratic
            if kind == "shift":
                affine[at, -1] = (affine[at, -1] + factor) % p
                continue
            # Scaling a digit adds a multiple of itself.
            sources, factor = (others, factor) if kind == "add" else (at, factor - 1)
            for source, target in zip(sources.tolist(), at.tolist(), strict=True):
                self._add(source, target, factor)

    def expanded(self, digit: int) -> tuple[Array, Array | None]:
        """Return a digit's affine part, and its quadratic part if it has one."""
        p, products = self.p, self.products[digit]
        if not products:
            return self.affine[digit], None
        factors = np.frombuffer(b"".join(map(b"".join, products)), dtype=np.int64)
        first, second = factors.reshape(len(products), 2, -1).transpose(1, 0, 2)
        scaled = field.multiply(first, np.array([*products.values()])[:, None], p)
        both = field.matmul(scaled.T, second, p).astype(np.int64)
        affine = field.add(field.add(both[-1], both[:, -1], p), self.affine[digit], p)
        affine[-1] = (both[-1, -1] + self.affine[digit, -1]) % p
        rows = np.arange(self.inputs)
        merged = QuadraticDigit.merged(p, 0, rows, affine[:-1], both[:-1, :-1])
        affine[:-1] = merged.offset
        return affine, merged.form if merged.form.any() else None


class QuadraticFunction(CircuitFunction):
    """An output is the circuit's other digits."""

    description = "a quadratic circuit"
    is_clifford = True
    pairs_to_check = POLYNOMIAL_PAIRS

    def __init__(self, group: Any, circuit: Taped) -> None:
        tape = circuit.tape
        p, count = group.p, group.num_digits
        if group.kind == "-" and p == 2:
            # On the group that hosts it, the function need not be quadratic.
            raise NotQuadratic
        self.group = group
        values = _Values(tape, count)
        with_products = sum(map(bool, values.products))
        checks.require_memory("the oracle's products", _BYTES_PER_ENTRY * with_products * count**2)
        parts = [values.expanded(digit) for digit in range(tape.num_digits)]
        for digit, (affine, form) in enumerate(parts[:count]):
            if form is not None or np.count_nonzero(affine) != 1 or affine[digit] != 1:
                raise InputError(
                    "the oracle's circuit must leave its input as it is, but changes "
                    f"{tape.name_of(digit)}"
                )
        self._hold(p, count, parts[count:])
        if group.order <= CHECKED_ORDER:
            outputs = self.evaluate(field.all_vectors(count, p))
            require_hiding(group, np.unique(outputs, axis=0, return_inverse=True)[1].ravel())
        else:
            spot_check(group, self.evaluate, pairs=POLYNOMIAL_PAIRS)
        self._tape = Tape(p, tape.registers, [*tape.gates])
        self.inputs = count * group.qubits_per_digit
        ancillas = max((ancillas_of(gate) for gate, _ in tape.gates), default=0)
        self.width = max(tape.num_digits * group.qubits_per_digit + ancillas, self.inputs + 1)
        self.digest = digest_of((gate, uses.ravel().tolist()) for gate, uses in tape.gates)

    @cached_property
    def steps(self) -> list[Step]:  # type: ignore[override]
        """A solve needs none of them."""
        bits = self.group.qubits_per_digit
        data, spare = split(self.width, self._tape.num_digits * bits)
        wires = digits_of(data, bits)
        uses = single_uses(self._tape.gates)
        return [on(gate, *(wires[digit] for digit in digits), spare=spare) for gate, digits in uses]

    def _hold(self, p: int, count: int, outputs: list[tuple[Array, Array | None]]) -> None:
        """Mixing the linear outputs into echelon form tells the same elements apart."""
        self._affine = np.array([affine for affine, _ in outputs]).reshape(-1, count + 1)
        self._is_quadratic = np.array([form is not None for _, form in outputs], dtype=bool)
        reduced, leading = field.row_reduce_quickly(self._affine[~self._is_quadratic, :-1], p)
        others = field.complement(leading, count)
        quadratic = [(affine[:-1], form) for affine, form in outputs if form is not None]
        digits = tuple(
            QuadraticDigit(p, place, np.arange(count), offset, form)
            for place, (offset, form) in enumerate(quadratic, start=count)
        )
        linear = reduced[:, others].T.astype(np.int64)
        self._polynomial = HidingPolynomial(p, count, others, leading, linear, digits)

    def require_distinct_cosets(self, answer: Any) -> None:
        """f is constant on the answer's cosets. Look for two of them that it does not tell
        apart."""
        pivots = field.pivots_of(answer.generator_matrix)
        pair = collision(self._polynomial, field.complement(pivots, self.group.num_digits))
        if pair is not None:
            g, h = (element_of(self.group, row) for row in pair)
            raise InputError(
                f"f hides no subgroup: {g} and {h} have one output, but f(g·k) = f(g) does not "
                "hold for all g, if k takes the one to the other"
            )

    def evaluate(self, rows: Array) -> Array:
        return self._polynomial(rows)

    def output(self, numbers: Array) -> Hashable:
        p, count = self.group.p, self.group.num_digits
        # The linear outputs are a mixture of the echelon ones, with their own coefficients.
        digits = field.matmul(self._affine[:, :-1], numbers[:count, None], p)[:, 0]
        digits[self._is_quadratic] = numbers[count:]
        return tuple(field.add(digits, self._affine[:, -1], p).tolist())

    def assumptions(self) -> tuple[str, ...]:
        assumed = (
            "the group is too large to list, so the promise that the circuit hides a subgroup was "
            f"tested on {POLYNOMIAL_PAIRS} random pairs of elements, and by a search for two "
            "cosets with one output"
        )
        return (assumed,) if self.group.order > CHECKED_ORDER else ()

    def gate(self, construction: str, discarded: bool) -> OracleGate:
        gate = CircuitOracleGate(self)
        gate.polynomial = self._polynomial
        return gate
