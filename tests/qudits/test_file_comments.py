"""An OpenQASM file says what it is, and its comments change nothing that a reader builds."""

import re

import pytest
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.quantum_info import Operator

from weylhsp_qiskit import Oracle, WeylHeisenbergGroup, cost, export, gates, round_circuit
from weylhsp_qiskit.qudits import QuditCircuit
from weylhsp_qiskit.qudits.file_comments import comment_lines

G = WeylHeisenbergGroup(3, 1)
F = Oracle.hiding(G.subgroup([[1, 2, 2]]))
TEXT_FORMATS = ["qasm2", "qasm3", "braket", "cirq", "ibm", "ionq"]


def heading(data):
    return "\n".join(re.match(r"OPENQASM .*\n((?://.*\n)+)", data.decode("ascii"))[1].splitlines())


@pytest.mark.parametrize(
    "options", [{"format": name} for name in TEXT_FORMATS] + [{"nested": True}]
)
def test_a_file_starts_by_saying_what_it_is(options):
    text = heading(export(gates.WeylQFTGate(WeylHeisenbergGroup(5, 2)), **options))
    for fact in ["QFT_G", "p = 5, n = 2", "3 qubits", "least significant first", "the label k"]:
        assert fact in text


@pytest.mark.parametrize(("file_format", "load"), [("qasm2", qasm2.loads), ("qasm3", qasm3.loads)])
def test_the_registers_in_the_comment_are_those_that_qiskit_reads(file_format, load):
    for item in (F, round_circuit(F, method="paper")):
        data = export(item, format=file_format)
        circuit = load(data.decode())
        listed = re.findall(r"(?m)^//   (\w+)\[(\d+)\]: \w", heading(data))
        assert listed == [(r.name, str(r.size)) for r in [*circuit.qregs, *circuit.cregs]]


def test_an_oracle_exports_and_counts_as_its_gate():
    assert export(F) == export(F.gate())
    assert cost(F) == cost(F.gate())
    assert [r.name for r in qasm2.loads(export(F).decode()).qregs] == [
        f"reg_{name}" for name in ("x", "y", "z", "output")
    ]


@pytest.mark.parametrize("file_format", ["qasm2", "qasm3"])
def test_a_flat_round_marks_the_papers_steps_in_order(file_format):
    text = export(round_circuit(F, method="paper"), format=file_format).decode()
    assert "".join(re.findall(r"(?m)^// Step (\d)", text)) == "112112" + "3434" + "5"
    assert "// Step 3: U_alpha(2), if k = 1 and l = 2" in text
    assert not re.search(r"(?m)^if.*//", text)


def test_the_comments_of_a_round_tell_nothing_of_the_subgroup():
    other = Oracle.hiding(G.subgroup([[0, 1, 1]]))
    first, second = (export(round_circuit(f, method="paper")).decode() for f in (F, other))
    assert re.findall("//.*", first) == re.findall("//.*", second)


def test_a_file_of_a_gate_marks_its_parts_and_keeps_its_matrix():
    gate = gates.WeylQFTGate(G, construction="recursive")
    text = export(gate).decode()
    assert re.findall(r"(?m)^// (\w)$", text) == ["F", "U"]
    assert Operator(qasm2.loads(text)).equiv(Operator(gate))


def test_a_label_cannot_leave_its_comment():
    assert comment_lines("a\nreset q;\r\u2028*/") == ["// a?reset q;??*/"]
    gate = gates.SumGate(3)
    gate.label = "{0}\nreset source;"
    assert "reset" not in qasm2.loads(export(gate).decode()).count_ops()


def test_registers_that_qiskit_renames_and_loose_qubits_keep_their_gates():
    circuit = QuditCircuit(2, Flag=1, x=1)
    circuit.append(gates.FourierGate(2), circuit["x"])
    circuit.append(gates.SumGate(2), circuit["x"], circuit["Flag"])
    loose = QuantumCircuit(circuit.to_qiskit().qubits)
    loose.compose(circuit.to_qiskit(), inplace=True)
    loose.rz(1e-7, 0)
    for item in (circuit.to_qiskit(), loose):
        assert Operator(qasm2.loads(export(item).decode(), strict=True)).equiv(Operator(item))
