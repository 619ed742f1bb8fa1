"""A circuit of Clifford gates on qubits, as Stim's."""

from __future__ import annotations

import stim
from qiskit.circuit import Bit, QuantumCircuit

from ..interop.circuits.cliffords import stim_lines


def to_stim(circuit: QuantumCircuit) -> tuple[stim.Circuit, list[int]]:
    """Return the gates of a circuit that measures last, and the qubit of each classical bit."""
    lines = list[str]()
    sources = dict[Bit, int]()
    index = {qubit: i for i, qubit in enumerate(circuit.qubits)}
    for step in circuit.data:
        wires = [index[qubit] for qubit in step.qubits]
        if step.clbits:
            sources.update(zip(step.clbits, wires, strict=True))
        else:
            lines += stim_lines(step.operation, wires)
    return stim.Circuit("\n".join(lines)), [sources[bit] for bit in circuit.clbits]
