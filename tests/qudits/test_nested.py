"""Files that define each gate once."""

import re
from collections import Counter

import numpy as np
import pytest
from pytket.qasm import circuit_from_qasm_str
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit.library import RZGate
from qiskit.quantum_info import Operator

from weylhsp_qiskit import (
    InputError,
    LimitError,
    Oracle,
    WeylHeisenbergGroup,
    cost,
    export,
    round_circuit,
)
from weylhsp_qiskit.gates import FourierGate, SumGate, WeylQFTGate

READERS = {"qasm2": qasm2.loads, "qasm3": qasm3.loads}


def oracle(p, n=1):
    return Oracle.hiding(WeylHeisenbergGroup(p, n).random_subgroup(1, seed=0))


ITEMS = {
    "dense": lambda: WeylQFTGate(WeylHeisenbergGroup(3, 1)).inverse(),
    "arithmetic": lambda: SumGate(5, 2, construction="arithmetic"),
    "dynamic": lambda: round_circuit(oracle(3), dynamic=True, reuse_label=True),
    "measured": lambda: round_circuit(oracle(3), labels=(1, 2), fourier="measured", error=0.1),
}


def opened(circuit, wires=None, condition=None):
    """List the standard statements, each with its wires, bits and condition."""
    position = dict(zip(circuit.qubits, wires or range(circuit.num_qubits), strict=True))
    for step in circuit.data:
        inner = [position[qubit] for qubit in step.qubits]
        if step.is_control_flow():
            register, value = step.operation.condition
            yield from opened(step.operation.blocks[0], inner, (register.name, value))
        elif step.name.startswith("whsp_"):
            yield from opened(step.operation.definition, inner, condition)
        else:
            bits = [circuit.find_bit(bit).index for bit in step.clbits]
            yield step.name, inner, bits, condition, step.params


def wire_by_wire(statements):
    """Join the gates on one qubit that follow each other, since their angles are not unique."""
    pending, joined = {}, []
    for name, wires, bits, condition, angles in [*statements, ("end", range(200), [], None, [])]:
        if len(wires) == 1 and name not in ("measure", "reset", "barrier"):
            getattr(alone := QuantumCircuit(1), "u" if name == "u3" else name)(*angles, 0)
            pending[wires[0]] = Operator(alone).data @ pending.get(wires[0], np.eye(2))
        else:
            before = [pending.pop(wire, np.eye(2)) for wire in wires]
            joined.append(((name, [*wires], bits, condition), before))
    return joined


@pytest.mark.parametrize(
    ("file_format", "keeps"), [("qasm2", False), ("qasm2", True), ("qasm3", False)]
)
@pytest.mark.parametrize("name", ITEMS)
@pytest.mark.slow
def test_a_nested_file_opens_to_the_flat_one(name, file_format, keeps):
    item = ITEMS[name]()
    flat = qasm2.loads(export(item, keep_toffolis=keeps).decode())
    text = export(item, format=file_format, keep_toffolis=keeps, nested=True).decode()
    ours, theirs = (wire_by_wire(opened(c)) for c in (READERS[file_format](text), flat))
    assert [step for step, _ in ours] == [step for step, _ in theirs]
    for (_, before), (_, expected) in zip(ours, theirs, strict=True):
        assert [
            abs(np.vdot(*pair)) for pair in zip(before, expected, strict=True)
        ] == pytest.approx([2] * len(before))


def test_the_complete_round_is_a_small_file_with_the_toffolis_of_its_cost():
    circuit = round_circuit(oracle(1019))
    text = export(circuit, keep_toffolis=True, nested=True).decode()
    known = {}

    def counted(body):
        total = Counter()
        for step in body.data:
            if step.name.startswith("whsp_") and step.name not in known:
                known[step.name] = counted(step.operation.definition)
            total += known.get(step.name, Counter([step.name]))
        return total

    found, expected = counted(qasm2.loads(text)), cost(circuit)
    assert (found["ccx"], found["t"], found["rz"]) == (
        expected.toffolis,
        expected.t_gates,
        expected.z_rotations,
    )
    assert len(text) < 500_000


def test_a_file_grows_with_the_different_gates_and_not_with_their_uses():
    def size(uses):
        inner = QuantumCircuit(3, name="my gate")
        inner.append(FourierGate(7), range(3))
        outer = QuantumCircuit(3)
        for _ in range(uses):
            outer.append(inner.to_gate(), range(3))
        return len(export(outer, nested=True))

    assert size(101) - size(1) == 100 * len("whsp_mygate q[0],q[1],q[2];\n")


def test_gates_with_one_name_stay_apart_and_the_bytes_repeat():
    circuit = QuantumCircuit(3)
    for angle in (0.3, 0.7):
        twin = QuantumCircuit(2, name="twin")
        twin.append(RZGate(angle).control(), [0, 1])
        circuit.append(twin.to_gate().power(2, annotated=True).control(annotated=True), range(3))
    data = export(circuit, nested=True)
    assert data == export(circuit, nested=True)
    assert Operator(qasm2.loads(data.decode())).equiv(
        Operator(qasm2.loads(export(circuit).decode()))
    )


def test_pytket_reads_a_nested_round():
    text = export(round_circuit(oracle(3)), nested=True, barriers=False).decode()
    assert circuit_from_qasm_str(text).n_qubits == 25 and "barrier" not in text


def test_an_and_that_is_measured_makes_subroutines():
    """benchmarks/complete_round.py has Microsoft's estimator read such a file."""
    gate, options = SumGate(17), {"keep_toffolis": True, "uncompute": "measurement"}
    text = export(gate, format="qasm3", nested=True, **options).decode()
    bodies = dict(re.findall(r"^(?:def|gate) (\w+)[^{]*{\n(.*?)^}", text, re.MULTILINE | re.DOTALL))

    def count(word, body):
        calls = re.findall(r"^ *(whsp_\w+)", body, re.MULTILINE)
        return body.count(word) + sum(count(word, bodies[name]) for name in calls)

    last, expected = text.splitlines()[-1], cost(gate, uncompute="measurement")
    assert last.startswith("whsp_sum_p17_1(source[0], source[1],")
    assert (count("ccx ", last), count("measure ", last)) == (
        expected.toffolis,
        expected.measurements,
    )
    with pytest.raises(InputError, match="inside an 'if'"):
        export(round_circuit(oracle(17), dynamic=True), format="qasm3", nested=True, **options)


def test_too_many_different_gates_are_refused_before_any_is_written():
    with pytest.raises(LimitError, match="a nested file may have at most 20,000,000 operands"):
        export(
            Oracle.hiding(WeylHeisenbergGroup(2**61 - 1, 20).random_subgroup(20, seed=0)).gate(),
            nested=True,
        )
