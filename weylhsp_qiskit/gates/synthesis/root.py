"""The root c of k + l·c² = 0 for two labels, as a fixed list of products mod p.

It is Tonelli and Shanks's method for c = k/√w, where w = -k·l. Write p - 1 = q·2^s with q odd, and
let g have order 2^s. If w is a square, then w^q = g^(2e), and 1/√w = w^((q-1)/2)·g^(-e). The s - 1
bits of e come from halving the problem, in O(s log s) products. For p = 3 mod 4 there are none.

Where there is no root, the same products give some other digit. k = 0 gives 0.

That is about 1.3 products for each bit of p. They all leave garbage, which is most of the round's
qubits. It does no harm, since it depends only on the labels.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from qiskit.circuit.library import XGate

from ...groups import field
from ...groups.field import Array
from ...groups.group import digit_bits
from ...groups.label_roots import least_non_residue
from ..steps import Move, Steps, around, copy_bits, digits_of, on, split
from ..weyl_gate import WeylGate
from .lookup import products_in, window_widths, with_entry
from .product import DirtyProductGate
from .reversible import ModAddGate, load_if, zero_test_steps

# An exponent of 62 bits gains nothing from a wider window.
_WIDEST_WINDOW = 5


class _Lookup(NamedTuple):
    """The table's entry for the lowest bits of some values."""

    values: Sequence[int]
    table: list[int]


def _odd_windows(exponent: int, width: int) -> list[tuple[int, int]]:
    """Write the exponent as Σ odd·2^place, with each odd part below 2^width."""
    windows = []
    place = 0
    while exponent >> place:
        odd = exponent >> place & (1 << width) - 1 if exponent >> place & 1 else 0
        windows += [(odd, place)] if odd else []
        place += width if odd else 1
    return windows


class _Products:
    """Values are numbered: k, l, and then each product in turn."""

    def __init__(self, p: int) -> None:
        self.p = p
        self.factors = list[tuple[int, int | _Lookup]]()
        k = 0
        s = ((p - 1) & (1 - p)).bit_length() - 1
        q = p - 1 >> s
        self.root = k
        if p == 3:
            return
        # This is -w. The sign goes into the constant below.
        power = product = self._times(k, 1)
        if q > 1:
            inverse_root = self._power(product, q // 2)
            self.root = self._times(k, inverse_root)
            if s > 1:
                power = self._times(self._times(inverse_root, inverse_root), product)
        if s > 1:
            g = pow(least_non_residue(p), q, p)
            e = self._logarithm(power, g * g % p, s - 1)
            self.root = self._over_power(self.root, g, e, constant=pow(g, 1 << s - 2, p))

    def _times(self, left: int, right: int | _Lookup) -> int:
        self.factors.append((left, right))
        return len(self.factors) + 1

    def _squared(self, value: int, times: int) -> int:
        for _ in range(times):
            value = self._times(value, value)
        return value

    def _power(self, base: int, exponent: int) -> int:
        def products(windows: list[tuple[int, int]]) -> int:
            return (
                windows[-1][1] + len(windows) + (max(windows)[0] + 1) // 2 - (max(windows)[0] == 1)
            )

        cuts = (_odd_windows(exponent, width) for width in range(1, _WIDEST_WINDOW + 1))
        *lower, (odd, place) = windows = min(cuts, key=products)
        largest = max(windows)[0]
        powers = {1: base}
        square = self._squared(base, largest > 1)
        for next_odd in range(3, largest + 1, 2):
            powers[next_odd] = self._times(powers[next_odd - 2], square)
        result = powers[odd]
        for odd, next_place in reversed(lower):
            result = self._times(self._squared(result, place - next_place), powers[odd])
            place = next_place
        return self._squared(result, place)

    def _logarithm(self, value: int, base: int, bits: int) -> list[int]:
        """Return a value for each bit of the logarithm. It is 1 for a bit 0, and -1 for a bit 1."""
        if bits == 1:
            return [value]
        high = bits // 2
        low = self._logarithm(self._squared(value, high), pow(base, 1 << high, self.p), bits - high)
        rest = self._over_power(value, base, low)
        return low + self._logarithm(rest, pow(base, 1 << len(low), self.p), high)

    def _over_power(self, value: int, base: int, signs: list[int], constant: int = 1) -> int:
        """Return constant·value/base^e, for the e that ``_logarithm`` gave as ``signs``."""
        p = self.p
        widths = window_widths(len(signs), digit_bits(self.p) ** 2)
        for window in split(signs, *widths)[:-1]:
            # -1 is even mod p, so the lowest bit of a sign is NOT of the bit that it stands for.
            table = [constant * pow(base, -e, p) % p for e in reversed(range(1 << len(window)))]
            value = self._times(value, _Lookup(window, table))
            base = pow(base, 1 << len(window), p)
            constant = 1
        return value


_products_for = lru_cache(maxsize=16)(_Products)


class RootGate(WeylGate):
    """|k, l, t> → |k, l, t + c>. Qubits: those digits, garbage, then ancillas.

    Where c would be 1, it is -1, since c = 1 tells nothing of the phases. The garbage depends on
    the labels alone, so it does no harm if they are only measured afterwards.
    """

    def __init__(self, p: int) -> None:
        self.p = p
        self._products = _products_for(p)
        self._product = DirtyProductGate(p)
        bits = digit_bits(p)
        factors = self._products.factors
        self._traced = "garbage", len(factors) * (bits + self._product.garbage_qubits) + 1
        windows = [len(right.values) for _, right in factors if isinstance(right, _Lookup)]
        self._scratch = products_in(max(windows, default=0))
        ancillas = bits + self._scratch + self._product.num_ancillas
        super().__init__(f"root_p{p}", 3 * bits + self._traced[1], ancillas, "√(-k/l)")

    def _root(self, k: Array, l: Array) -> Array:
        values = [k, l]
        for left, right in self._products.factors:
            if isinstance(right, _Lookup):
                index = sum((values[v] & 1) << place for place, v in enumerate(right.values))
                factor = np.array(right.table)[index]
            else:
                factor = values[right]
            values.append(field.multiply(values[left], factor, self.p))
        root = values[self._products.root]
        return np.where(root == 1, self.p - 1, root)

    def _moves(self) -> list[Move]:
        return [Move("shift", np.array([2]), self._root, labels=(0, 1))]

    def _steps(self) -> Steps:
        p = self.p
        bits = digit_bits(self.p)
        sizes = bits, bits, bits, self._traced[1] - 1, 1, bits, self._scratch
        k, l, target, garbage, (is_one,), held, scratch, spare = split(self.num_qubits, *sizes)
        outputs = digits_of(garbage, bits + self._product.garbage_qubits)
        values = [k, l, *(output[:bits] for output in outputs)]
        for (left, right), output in zip(self._products.factors, outputs, strict=True):
            product = on(self._product, values[left], held, output, spare=spare)
            if isinstance(right, _Lookup):
                window = [values[value][0] for value in right.values]
                yield from with_entry(right.table, window, held, scratch, product)
            else:
                yield from around(copy_bits(values[right], held), [product])
        root = values[self._products.root]
        yield from around([(XGate(), root[:1])], zero_test_steps(root, is_one, spare))
        adding = on(ModAddGate(p), root, target, spare=spare)
        yield from around(load_if(is_one, 1 ^ p - 1, root), [adding])
