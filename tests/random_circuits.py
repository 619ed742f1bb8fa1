"""Seeded circuits of the gates on digits."""

import numpy as np
from scipy import stats

from weylhsp_qiskit import gates
from weylhsp_qiskit.qudits import QuditCircuit


def random_circuit(p, count, length, seed, other_gates=0, measures=True):
    """``other_gates`` of its gates are random unitaries, and the rest are Clifford."""
    rng = np.random.default_rng(seed)
    on_two = [kind(p, c) for kind in (gates.SumGate, gates.ControlledPhaseGate) for c in (1, -1)]
    phase = gates.SqrtZGate() if p == 2 else gates.QuadraticPhaseGate(p)
    on_one = [gates.FourierGate(p), gates.FourierGate(p, -1), phase, gates.MultiplyGate(p, -1)]
    pool = [*on_two, *on_one, gates.ShiftGate(p), gates.ClockGate(p)]
    chosen = [pool[i] for i in rng.integers(len(pool), size=length)]
    for place in rng.permutation(length)[:other_gates]:
        chosen[place] = gates.DigitUnitaryGate(p, stats.unitary_group.rvs(p, random_state=rng))
    circuit = QuditCircuit(p, q=count)
    for gate in chosen:
        places = rng.permutation(count)[: gate.num_qubits // (p - 1).bit_length()]
        circuit.append(gate, [circuit["q"][place] for place in places])
    if measures:
        circuit.measure(circuit["q"], "all")
    return circuit
