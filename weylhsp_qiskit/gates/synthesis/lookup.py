"""Adding multiples of a register mod p, by looking them up for a few of its bits at a time.

A table over w bits is an XOR of their 2^w products. Those take one AND each, serve every target,
and load any table by CX gates alone. A known addend also saves one of the four adders.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import chain

import numpy as np
from qiskit.circuit import Instruction
from qiskit.circuit.library import CXGate, XGate

from ...groups import field
from ...groups.field import Array
from ...groups.group import digit_bits
from ..steps import Step, Steps, Wires, around, digits_of, each, on, split
from ..weyl_gate import WeylGate
from .reversible import (
    AND,
    AtLeastGate,
    ModAddGate,
    RippleAdderGate,
    add_p_if,
    adder_ancillas,
    load_if,
    ones,
)

_WIDEST_WINDOW = 6


def products_in(width: int) -> int:
    """Count the products of two or more of a window's bits."""
    return (1 << width) - width - 1


@cache
def window_widths(source_bits: int, ands_per_table: int) -> tuple[int, ...]:
    """Cut the source into even windows, so as to take the fewest ANDs."""
    least = -(-source_bits // _WIDEST_WINDOW)
    cuts = (
        tuple((source_bits + i) // count for i in range(count))
        for count in range(least, source_bits + 1)
    )
    return min(cuts, key=lambda cut: sum(products_in(width) + ands_per_table for width in cut))


def most_lookup_ancillas(p: int) -> int:
    """Bound the ancillas of :class:`FanAddGate` from one digit, for any number of targets."""
    return digit_bits(p) + adder_ancillas(p) + products_in(min(_WIDEST_WINDOW, digit_bits(p)))


def _as_xor_of_products(tables: Array) -> Array:
    """Return the word that each product of the index's bits contributes to the last axis."""
    words = tables.copy()
    for place in range(tables.shape[-1].bit_length() - 1):
        halves = words.reshape(-1, 2, 1 << place)
        halves[:, 1] ^= halves[:, 0]
    return words


def _multiplying(window: Wires, scratch: Wires) -> tuple[list[Step], list[int]]:
    """Return the steps that write every product of a window's bits, and the products' wires."""
    steps = list[Step]()
    products = list[int]()
    for bit in window:
        fresh = scratch[len(steps) :][: len(products)]
        steps += [(AND, [bit, *pair]) for pair in zip(products, fresh, strict=True)]
        products += [bit, *fresh]
    return steps, products


def _loading(words: Sequence[int], products: Wires, target: Wires) -> Steps:
    """``products`` has a wire for every word but the first, which is a constant."""
    yield from each(XGate(), ones(words[0], target))
    for product, word in zip(products, words[1:], strict=True):
        yield from load_if(product, word, target)


def with_entry(
    table: Sequence[int], window: Wires, entry: Wires, scratch: Wires, use: Step
) -> Steps:
    """Take one step while ``entry`` holds the table's entry for the window's value."""
    multiplying, products = _multiplying(window, scratch)
    words = _as_xor_of_products(np.array(table, dtype=np.int64)).tolist()
    return around([*multiplying, *_loading(words, products, entry)], [use])


def _loads(p: int, addends: Array) -> Array:
    """Return the words that load a - p, then turn that into a, and then clear it."""
    lowered = addends + ((1 << digit_bits(p)) - p)
    return _as_xor_of_products(np.stack([lowered, lowered ^ addends, addends], axis=-2))


class _AddBelowGate(WeylGate):
    """|a - p mod 2^bits, t, 0> → |a - p mod 2^bits, t + a mod p, [t + a < p]>."""

    def __init__(self, p: int) -> None:
        self.p = p
        bits = digit_bits(p)
        super().__init__(f"add_below_p{p}", 2 * bits + 1, 2 * bits, "add")

    def _steps(self) -> Steps:
        bits = digit_bits(self.p)
        addend, target, flag, spare = split(self.num_qubits, bits, bits, 1)
        yield on(RippleAdderGate(bits, carry=True), addend, target, flag, spare=spare)
        yield XGate(), flag
        yield from add_p_if(self.p, flag[0], target, spare)


def _add_from_table(p: int, loads: Array, products: Wires, target: Wires, spare: Wires) -> Steps:
    addend, flag, spare = split(spare, len(target), 1)
    adders = [_AddBelowGate(p), AtLeastGate(len(target))]
    operands = [(addend, target), (target, addend)]
    for stage, words in enumerate(loads.tolist()):
        yield from _loading(words, products, addend)
        if stage < len(adders):
            yield on(adders[stage], *operands[stage], flag, spare=spare)


class ConstantAddGate(WeylGate):
    """|t> → |t + constant mod p>."""

    def __init__(self, p: int, constant: int) -> None:
        self.p = p
        self.constant = constant
        bits = digit_bits(p)
        super().__init__(f"add_p{p}_{constant}", bits, bits + adder_ancillas(p), "add mod p")

    def _steps(self) -> Steps:
        loads = _loads(self.p, np.array([self.constant]))
        return _add_from_table(self.p, loads, (), *split(self.num_qubits, digit_bits(self.p)))


class FanAddGate(WeylGate):
    """Adds factor·a mod p to a digit for each of ``factors``. Qubits: a, those digits, ancillas."""

    def __init__(self, p: int, factors: Sequence[int], source_bits: int) -> None:
        self.p = p
        self.factors = np.array(factors, dtype=np.int64)
        self.source_bits = source_bits
        bits = digit_bits(p)
        self.widths = window_widths(source_bits, 3 * bits * len(factors))
        digest = hashlib.sha256(self.factors.tobytes()).hexdigest()[:16]
        ancillas = products_in(max(self.widths)) + bits + adder_ancillas(p)
        name = f"fan_add_p{p}_{digest}_w{source_bits}"
        super().__init__(name, source_bits + len(factors) * bits, ancillas, "add multiples")

    def _windows(self) -> Iterator[tuple[Wires, Array]]:
        """Yield each window's wires, and its loads for each target."""
        for window in split(self.source_bits, *self.widths)[:-1]:
            scaled = field.multiply(self.factors, pow(2, window[0], self.p), self.p)
            values = np.arange(1 << len(window)) % self.p
            yield window, _loads(self.p, field.multiply(scaled[:, None], values, self.p))

    def _steps(self) -> Steps:
        bits = digit_bits(self.p)
        sizes = self.source_bits, len(self.factors) * bits, products_in(max(self.widths))
        _, targets, scratch, spare = split(self.num_qubits, *sizes)
        for window, loads in self._windows():
            multiplying, products = _multiplying(window, scratch)
            adding = (
                _add_from_table(self.p, load, products, target, spare)
                for load, target in zip(loads, digits_of(targets, bits), strict=True)
            )
            yield from around(multiplying, chain.from_iterable(adding))

    def parts(self) -> Iterator[tuple[Instruction, int]]:
        # An oracle holds thousands of tables, so their bits are counted without listing gates.
        set_bits = [np.bitwise_count(loads).sum(axis=(0, 1)) for _, loads in self._windows()]
        yield XGate(), sum(int(counts[0]) for counts in set_bits)
        yield CXGate(), sum(int(counts[1:].sum()) for counts in set_bits)
        yield from ((gate, sum(map(products_in, self.widths))) for gate in (AND, AND.inverse()))
        for adder in (_AddBelowGate(self.p), AtLeastGate(digit_bits(self.p))):
            yield adder, len(self.widths) * len(self.factors)


def scaled_add(p: int, factor: int) -> WeylGate:
    """Return the cheapest gate for |a, t> → |a, t + factor·a> on two digits."""
    if factor in (1, p - 1):
        return ModAddGate(p) if factor == 1 else ModAddGate(p).inverse()
    return FanAddGate(p, [factor], digit_bits(p))


def fan_out(p: int, source: Wires, factors: Array, targets: Sequence[Wires], spare: Wires) -> Steps:
    """Add factor·source to each target."""
    is_unit = (factors == 1) | (factors == p - 1)
    for index in np.flatnonzero(is_unit).tolist():
        yield on(scaled_add(p, int(factors[index])), source, targets[index], spare=spare)
    if others := np.flatnonzero((factors != 0) & ~is_unit).tolist():
        gate = FanAddGate(p, factors[others].tolist(), len(source))
        yield on(gate, source, *(targets[index] for index in others), spare=spare)
