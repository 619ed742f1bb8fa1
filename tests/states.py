"""Random states, and their stabilizers by brute force over all Pauli operators."""

import itertools

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, Statevector, partial_trace

from weylhsp_qiskit import gates

import reference
from simulation import bits_of, valid_states


def doped_circuit(qubits, t_gates, seed):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(qubits)
    names = [*rng.choice(["h", "s", "x", "cx"], 8 * qubits), *["t"] * t_gates]
    for name in rng.permutation(names):
        wires = rng.permutation(qubits)[: 1 + (name == "cx")].tolist()
        if len(wires) == 1 + (name == "cx"):
            getattr(circuit, name)(*wires)
    return circuit


def qubit_stabilizers(circuit, qubits=None):
    """Return every signed string that fixes the state, with qubit 0 on the left."""
    state = Statevector(circuit)
    if qubits is not None:
        state = partial_trace(state, [q for q in range(circuit.num_qubits) if q not in qubits])
    strings = map("".join, itertools.product("IXYZ", repeat=state.num_qubits))
    values = {text: state.expectation_value(Pauli(text[::-1])).real for text in strings}
    return {"-+"[int(v > 0)] + text for text, v in values.items() if abs(v) > 1 - 1e-9}


def generated(strings, qubits):
    found = [Pauli("I" * qubits)]
    for text in strings:
        found += [element.dot(Pauli(text)) for element in found]
    return {label if label[0] == "-" else f"+{label}" for label in (p.to_label() for p in found)}


def qudit_circuit(p, n, seed, depth=6):
    rng, bits = np.random.default_rng(seed), bits_of(p)
    circuit = QuantumCircuit(n * bits)
    kinds = [
        gates.FourierGate,
        gates.MultiplyGate,
        gates.ShiftGate,
        gates.ClockGate,
        gates.QuadraticPhaseGate,
    ]
    kinds += [gates.SumGate, gates.ControlledPhaseGate] * (n > 1)
    for _ in range(depth * n):
        gate = kinds[rng.integers(len(kinds))](p, int(rng.integers(1, p)))
        digits = rng.choice(n, gate.num_qubits // bits, replace=False)
        circuit.append(
            gate.inverse() if rng.random() < 0.3 else gate,
            [d * bits + i for d in digits.tolist() for i in range(bits)],
        )
    return circuit


def qudit_stabilizers(circuit, p):
    n = circuit.num_qubits // bits_of(p)
    state, found = Statevector(circuit).data[valid_states(p, n)], set()
    for v in reference.vectors(p, 2 * n):
        value = np.vdot(state, reference.rho(p, 1, (*v, 0)) @ state)
        found |= {(*v, z) for z in range(p) if abs(value * reference.omega(p, z) - 1) < 1e-9}
    return found
