"""A uniformly random Clifford gate, drawn one digit at a time.

A Clifford gate on the digits from i on is, in just one way, such a gate on the later digits, then a
gate that keeps Z on digit i, and then one that takes this Z to some nonzero Weyl operator.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from functools import cache, cached_property
from typing import Any, TypeAlias

import numpy as np

from ..base import checks
from ..base.checks import Seed
from ..groups import field
from ..groups.field import Array
from ..groups.group import digit_bits
from .digit_gates import (
    ClockGate,
    ControlledPhaseGate,
    FourierGate,
    MultiplyGate,
    QuadraticPhaseGate,
    ShiftGate,
    SqrtZGate,
    SumGate,
)
from .steps import Move, Steps, digits_of, on, on_digits, split
from .weyl_gate import Description, GateRegister, WeylGate, moves_of

# It has about 2.5·n² gates, which then take seconds to simulate.
MOST_DIGITS = 200
# A gate's class, its factor and its digits.
_Part: TypeAlias = tuple[Any, int, tuple[int, ...]]


def _keeping_z(i: int, n: int, p: int, rng: np.random.Generator) -> Iterator[_Part]:
    yield (SqrtZGate if p == 2 else QuadraticPhaseGate), int(rng.integers(p)), (i,)
    for j, (added, phase) in enumerate(rng.integers(p, size=(n - i - 1, 2)).tolist(), start=i + 1):
        yield SumGate, added, (i, j)
        yield ControlledPhaseGate, phase, (i, j)


def _moving_z(i: int, n: int, p: int, rng: np.random.Generator) -> Iterator[_Part]:
    """Spread Z over the digits of a random operator, and then turn each into its own X^x·Z^z."""
    powers = np.zeros((n - i, 2), dtype=np.int64)
    while not powers.any():
        powers = rng.integers(p, size=powers.shape)
    support = (i + np.flatnonzero(powers.any(axis=1))).tolist()
    yield from ((SumGate, p - 1, (j, i)) for j in support if j != i)
    if i not in support:
        yield SumGate, 1, (i, support[0])
    for j in support:
        x, z = powers[j - i].tolist()
        if not x:
            yield MultiplyGate, pow(z, -1, p), (j,)
            continue
        yield FourierGate, 1, (j,)
        yield MultiplyGate, p - x, (j,)
        yield (
            (SqrtZGate, z, (j,))
            if p == 2
            else (QuadraticPhaseGate, z * pow(2 * x, -1, p) % p, (j,))
        )


class RandomCliffordGate(WeylGate):
    """A uniformly random Clifford gate C on n digits, which the stabilizer engine can run.

    C·X^x·Z^y·C† is a multiple of X^x'·Z^y', where (x', y') = ``symplectic`` @ (x, y) mod p. For odd
    p, C takes W(x, y) = ω^(x·y/2)·X^x·Z^y to exactly W(x', y'), but for its last step. That step is
    X^a·Z^b, with (a, b) = ``shift``.

    Args:
        p: The prime.
        n: The number of digits.
        seed: The same seed gives the same gate. A method passes ``quantum.rng``.

    Raises:
        InputError: If p is not a prime, or n is not a positive integer.
        LimitError: If n > 200.

    Registers:
        digits (n digits): Holds a state before, and C times that state after.
        anc (``num_ancillas`` qubits): Ancillas, which hold |0> before and after.

    Reference:
        Not in Krovi and Rötteler, arXiv:0810.3695. Its introduction asks whether one copy is
        enough, and this gate measures a copy in a random basis.

    Examples:
        >>> (a, b), (c, d) = RandomCliffordGate(5, 1, seed=1).symplectic.tolist()
        >>> (a * d - b * c) % 5
        1
    """

    _shows_parts = True

    def __init__(self, p: int, n: int, seed: Seed = None) -> None:
        self.p = p = checks.prime(p)
        self.n = n = checks.integer("n", n, low=1)
        checks.at_most("a random Clifford gate", n, MOST_DIGITS, "digits")
        rng = checks.generator(seed)
        drawn = [
            part
            for i in reversed(range(n))
            for part in (*_keeping_z(i, n, p, rng), *_moving_z(i, n, p, rng))
        ]
        self._shift = rng.integers(p, size=2 * n).tolist()
        drawn += [(ClockGate, b, (i,)) for i, b in enumerate(self._shift[n:])]
        drawn += [(ShiftGate, a, (i,)) for i, a in enumerate(self._shift[:n])]
        self._drawn = [part for part in drawn if part[1] != (part[0] is MultiplyGate)]
        listed = repr([(kind.__name__, *rest) for kind, *rest in self._drawn])
        name = f"clifford_p{p}_n{n}_{hashlib.sha256(listed.encode()).hexdigest()[:16]}"
        super().__init__(name, n * digit_bits(p), _most_ancillas(p), "Clifford")

    @property
    def shift(self) -> Array:
        """The 2n digits (a, b) of its last step."""
        return np.array(self._shift)

    @property
    def symplectic(self) -> Array:
        """The 2n × 2n matrix by which it acts on (x, y)."""
        p = self.p
        matrix = np.eye(2 * self.n, dtype=np.int64)
        x, y = np.vsplit(matrix, 2)
        for kind, factor, (i, *others) in self._drawn:
            j = others[0] if others else i
            c = np.array([factor])
            if kind is FourierGate:
                x[i], y[i] = field.negate(y[i], p), x[i].copy()
            elif kind is MultiplyGate:
                x[i] = field.multiply(x[i], factor, p)
                y[i] = field.multiply(y[i], pow(factor, -1, p), p)
            elif kind is SumGate:
                x[j] = field.add_product(x[j], x[i], c, p)
                y[i] = field.add_product(y[i], y[j], p - c, p)
            elif kind is SqrtZGate:
                y[i] ^= x[i]
            elif kind in (ControlledPhaseGate, QuadraticPhaseGate):
                y[i] = field.add_product(y[i], x[j], c, p)
                y[j] = field.add_product(y[j], x[i], c, p)
        return matrix

    @cached_property
    def _gates(self) -> list[tuple[WeylGate, tuple[int, ...]]]:
        @cache
        def gate_of(kind: Any, factor: int) -> WeylGate:
            return SqrtZGate() if kind is SqrtZGate else kind(self.p, factor)

        return [(gate_of(kind, factor), digits) for kind, factor, digits in self._drawn]

    def _description(self) -> Description:
        register = GateRegister("digits", self.n * digit_bits(self.p), "the state that it acts on")
        return Description(
            f"A random Clifford gate, for p = {self.p}, n = {self.n}", [], [register]
        )

    def _moves(self) -> list[Move]:
        return [
            move
            for gate, digits in self._gates
            for move in on_digits(moves_of(gate) or [], np.array([digits]))
        ]

    def _steps(self) -> Steps:
        data, spare = split(self.num_qubits, self.n * digit_bits(self.p))
        wires = digits_of(data, digit_bits(self.p))
        return (on(gate, *(wires[i] for i in digits), spare=spare) for gate, digits in self._gates)


@cache
def _most_ancillas(p: int) -> int:
    """No factor takes more ancillas than one that is not ±1."""
    factor = min(2, p - 1)
    parts = FourierGate(p), SumGate(p, factor), MultiplyGate(p, factor), ShiftGate(p)
    return max(gate.num_ancillas for gate in parts)
