"""Small simulators that read only Qiskit's definitions and standard matrices."""

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Statevector

from reference import vectors

STANDARD = get_standard_gate_name_mapping()
# A test compares their definitions with a Toffoli gate whose target is 0 before, or after.
ANDS = ("whsp_and", "whsp_and_dg")


def bits_of(p):
    return (p - 1).bit_length()


def basis_index(p, digits):
    return sum(int(digit) << (place * bits_of(p)) for place, digit in enumerate(digits))


def valid_states(p, digits):
    return np.array([basis_index(p, v) for v in vectors(p, digits)])


def random_state(size, seed=0):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, size))
    return (real + 1j * imaginary) / np.linalg.norm([real, imaginary])


def as_circuit(gate):
    if isinstance(gate, QuantumCircuit):
        return gate
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


def cx_count(gate):
    lowered = transpile(as_circuit(gate), basis_gates=["u", "cx"], optimization_level=0)
    return lowered.count_ops().get("cx", 0)


def standard_gates(circuit, wires=None, kept=()):
    """Yield (gate, wires), and (None, phase) for each global phase."""
    position = dict(zip(circuit.qubits, wires or range(circuit.num_qubits), strict=True))
    yield None, circuit.global_phase
    for instruction in circuit.data:
        inner = [position[qubit] for qubit in instruction.qubits]
        if instruction.name in STANDARD or instruction.name in kept:
            yield instruction.operation, inner
        elif instruction.name != "barrier":
            yield from standard_gates(instruction.operation.definition, inner, kept)


def _applied(operation, wires, states, amplitudes):
    if operation is None:
        return states, amplitudes * np.exp(1j * wires)
    if operation.name in ("x", "cx", "ccx", "p", "cp", *ANDS):
        flips = operation.name not in ("p", "cp")
        controls = sum(1 << wire for wire in (wires[:-1] if flips else wires))
        active = states & controls == controls
        if not flips:
            return states, amplitudes * np.where(active, np.exp(1j * operation.params[0]), 1)
        return states ^ active * (1 << wires[-1]), amplitudes
    matrix = operation.to_matrix()
    spread = np.array(
        [sum((v >> i & 1) << w for i, w in enumerate(wires)) for v in range(len(matrix))]
    )
    local = sum((states >> wire & 1) << i for i, wire in enumerate(wires))
    if np.count_nonzero(matrix) == len(matrix):
        image = abs(matrix).argmax(axis=0)[local]
        return states ^ spread[local ^ image], amplitudes * matrix[image, local]
    rests, which = np.unique(states ^ spread[local], return_inverse=True)
    blocks = np.zeros((len(matrix), len(rests)), dtype=complex)
    blocks[local, which] = amplitudes
    states, amplitudes = (spread[:, None] | rests).ravel(), (matrix @ blocks).ravel()
    kept = abs(amplitudes) > 1e-14
    return states[kept], amplitudes[kept]


def evolve_sparse(gate, states, amplitudes):
    """Apply a gate of up to 62 qubits to a state with few nonzero amplitudes."""
    assert gate.num_qubits <= 62
    for operation, wires in standard_gates(as_circuit(gate), kept=ANDS):
        states, amplitudes = _applied(operation, wires, states, amplitudes)
    return states, amplitudes


def run_sparse(circuit, shots, seed=0):
    """Return the counts of a circuit with measurements and resets. Shots that have measured the
    same so far share their simulation."""
    assert circuit.num_qubits <= 62
    rng, branches = np.random.default_rng(seed), [(0, shots, np.array([0]), np.ones(1, complex))]
    for step in circuit.data:
        wires = [circuit.find_bit(qubit).index for qubit in step.qubits]
        if step.name not in ("measure", "reset"):
            for gate in standard_gates(as_circuit(step.operation), wires, (*ANDS, "unitary")):
                branches = [
                    (key, count, *_applied(*gate, *state)) for key, count, *state in branches
                ]
            continue
        place = sum(1 << circuit.find_bit(bit).index for bit in step.clbits)
        earlier, branches = branches, []
        for key, count, states, amplitudes in earlier:
            bit, weights = states >> wires[0] & 1, abs(amplitudes) ** 2
            ones = rng.binomial(count, min(1, weights[bit == 1].sum() / weights.sum()))
            for value in np.flatnonzero([count - ones, ones]).tolist():
                kept, cleared = bit == value, (value << wires[0]) * (step.name == "reset")
                state = states[kept] ^ cleared, amplitudes[kept] / np.linalg.norm(amplitudes[kept])
                branches.append((key | place * value, (count - ones, ones)[value], *state))
    return {format(key, f"0{circuit.num_clbits}b"): int(count) for key, count, *_ in branches}


def distance(gate, inputs, amplitudes, outputs, expected, up_to_phase=False):
    """The 2-norm of actual - expected over all qubits, so dirty ancillas count too."""
    if gate.num_qubits <= 16:
        full = np.zeros(2**gate.num_qubits, dtype=complex)
        full[inputs] = amplitudes
        states, actual = np.arange(len(full)), Statevector(full).evolve(as_circuit(gate)).data
    else:
        states, actual = evolve_sparse(gate, inputs, amplitudes)
    every = np.union1d(states, outputs)
    got, wanted = np.zeros((2, len(every)), dtype=complex)
    got[np.searchsorted(every, states)] = actual
    wanted[np.searchsorted(every, outputs)] = expected
    if up_to_phase:
        wanted *= np.exp(1j * np.angle(np.vdot(wanted, got)))
    return np.linalg.norm(got - wanted)


def formula_error(gate, p, digits, formula, up_to_phase=False):
    """Compare on a random superposition of all valid inputs, which tests each with its phase."""
    states, state = valid_states(p, digits), random_state(p**digits)
    expected = formula(state).ravel() if callable(formula) else formula @ state
    return distance(gate, states, state, states, expected, up_to_phase)


def evaluate_classically(gate, values):
    """Run X, CX, AND and Toffoli gates on many basis states at once. Any other gate fails."""
    lanes = [sum((v >> q & 1) << i for i, v in enumerate(values)) for q in range(gate.num_qubits)]
    everyone, opened = (1 << len(values)) - 1, {}

    def run(operation, wires):
        if operation.name in STANDARD or operation.name in ANDS:
            assert operation.name in ("x", "cx", "ccx", *ANDS)
            flips = everyone
            for control in wires[:-1]:
                flips &= lanes[control]
            assert operation.name != ANDS[0] or lanes[wires[-1]] == 0
            lanes[wires[-1]] ^= flips
            assert operation.name != ANDS[1] or lanes[wires[-1]] == 0
            return
        if operation.name not in opened:
            body = operation.definition
            assert body.global_phase == 0
            opened[operation.name] = [
                (i.operation, [body.find_bit(q).index for q in i.qubits]) for i in body.data
            ]
        for part, inner in opened[operation.name]:
            run(part, [wires[i] for i in inner])

    run(gate, range(gate.num_qubits))
    return [sum((lane >> i & 1) << q for q, lane in enumerate(lanes)) for i in range(len(values))]
