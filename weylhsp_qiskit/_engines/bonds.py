"""How large the bonds grow when a circuit of u3 and cx runs as a matrix product state.

Aer takes whatever memory the bonds need, so they are found before it starts.
"""

from __future__ import annotations

import numpy as np
from qiskit.circuit import QuantumCircuit

from .aer_jobs import State

# Aer drops the Schmidt coefficients below this too.
_NEGLIGIBLE = 1e-8


def most_bond_bits(flat: QuantumCircuit) -> int:
    """Bound the log of the bond dimension by the CX gates that cross a cut."""
    crossings = np.zeros(flat.num_qubits, dtype=np.int64)
    for step in flat.data:
        if step.name == "cx":
            low, high = sorted(flat.find_bit(qubit).index for qubit in step.qubits)
            crossings[low:high] += 1
    sides = np.arange(1, flat.num_qubits + 1)
    return int(np.minimum(crossings, np.minimum(sides, flat.num_qubits - sides)).max())


class _Chain:
    """A right-canonical tensor at each site, and the Schmidt coefficients on its left."""

    def __init__(self, width: int) -> None:
        self.tensors = [np.array([1, 0], dtype=complex).reshape(1, 2, 1)] * width
        self._weights = [np.ones(1)] * width
        self.widest = 1

    def _joined(self, site: int) -> State:
        return np.asarray(np.tensordot(self.tensors[site], self.tensors[site + 1], 1))

    def _split(self, site: int, pair: State) -> None:
        weighted = self._weights[site][:, None, None, None] * pair
        _, weights, right = np.linalg.svd(weighted.reshape(2 * len(pair), -1), full_matrices=False)
        bond = int((weights > _NEGLIGIBLE).sum())
        self._weights[site + 1], self.widest = weights[:bond], max(self.widest, bond)
        self.tensors[site + 1] = right[:bond].reshape(bond, 2, -1)
        self.tensors[site] = pair.reshape(len(pair), 2, -1) @ right[:bond].conj().T

    def swap(self, site: int) -> None:
        left, right = self.tensors[site : site + 2]
        if left.size == right.size == 2:
            self.tensors[site : site + 2] = right, left
        else:
            self._split(site, self._joined(site).swapaxes(1, 2))

    def cx(self, site: int, is_control_left: bool) -> None:
        pair = self._joined(site)
        by_control = pair if is_control_left else pair.swapaxes(1, 2)
        by_control[:, 1] = by_control[:, 1, ::-1].copy()
        self._split(site, pair)


def bonds_stay_within(flat: QuantumCircuit, most: int) -> bool:
    """Follow the state until a bond outgrows ``most``. As in Aer, a gate pulls its right qubit
    to its left one, and leaves it there."""
    chain, order = _Chain(flat.num_qubits), list(range(flat.num_qubits))
    for step in flat.data:
        sites = [order.index(flat.find_bit(qubit).index) for qubit in step.qubits]
        if step.name == "u3":
            chain.tensors[sites[0]] = step.matrix @ chain.tensors[sites[0]]
        elif step.name == "cx":
            left, right = sorted(sites)
            for site in range(right - 1, left, -1):
                chain.swap(site)
            order.insert(left + 1, order.pop(right))
            chain.cx(left, is_control_left=sites[0] == left)
            if chain.widest > most:
                return False
    return True
