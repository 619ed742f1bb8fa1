"""Many Pauli operators, stored by qubit, so that a Clifford gate moves them all together."""

from __future__ import annotations

from .circuit import Pauli, X, Y, Z


class PauliTable:
    """Bit r of each integer belongs to operator r. A mask of operators is such an integer."""

    def __init__(self, num_qubits: int) -> None:
        self.x, self.z = [0] * num_qubits, [0] * num_qubits
        self.negative = self.size = 0

    def append(self, pauli: Pauli) -> int:
        """Add an operator, and return its number."""
        for qubit, letter in pauli.items():
            self.x[qubit] |= (letter & 1) << self.size
            self.z[qubit] |= (letter >> 1) << self.size
        self.size += 1
        return self.size - 1

    def operator(self, number: int) -> Pauli:
        letters = (
            (x >> number & 1) | (z >> number & 1) << 1 for x, z in zip(self.x, self.z, strict=True)
        )
        return {qubit: letter for qubit, letter in enumerate(letters) if letter}

    def is_negative(self, number: int) -> bool:
        return bool(self.negative >> number & 1)

    def set_aside(self, qubit: int) -> None:
        """Move the letters of a qubit to a new one."""
        for column in (self.x, self.z):
            column.append(column[qubit])
            column[qubit] = 0

    def anticommuting(self, pauli: Pauli) -> int:
        mask = 0
        for qubit, letter in pauli.items():
            if letter & X:
                mask ^= self.z[qubit]
            if letter & Z:
                mask ^= self.x[qubit]
        return mask

    def turn(self, axis: Pauli, quarters: int) -> None:
        """Replace each operator R by U†RU, where U turns by so many quarters about ``axis``.

        For one quarter, that is i·axis·R if the two anticommute.
        """
        if quarters % 2 == 0:
            self.negative ^= self.anticommuting(axis) if quarters else 0
            return
        # The two bits of the power of i in axis·R.
        low = high = 0
        for qubit, letter in axis.items():
            x, z = self.x[qubit], self.z[qubit]
            if letter == Y:
                differs, is_minus = x ^ z, x & ~z
            else:
                differs, is_minus = (z, z & ~x) if letter == X else (x, x & z)
            high ^= low & differs ^ is_minus
            low ^= differs
        self.negative ^= low & (~high if quarters == 1 else high)
        for qubit, letter in axis.items():
            if letter & X:
                self.x[qubit] ^= low
            if letter & Z:
                self.z[qubit] ^= low
