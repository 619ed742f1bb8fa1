"""What a user sees on opening a gate: its registers, its parts, their labels and its display."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Statevector

from weylhsp_qiskit import InputError, Oracle, WeylHeisenbergGroup, cost, gates, round_circuit
from weylhsp_qiskit.gates.synthesis.lowering import is_standard
from weylhsp_qiskit.qudits import QuditCircuit

import reference
from simulation import basis_index, formula_error

G = WeylHeisenbergGroup(3, 1)
F = Oracle.hiding(G.subgroup([[1, 2, 2]]))


def builders(group, **options):
    oracle = Oracle.hiding(group.random_subgroup(1, seed=1))
    return {
        "oracle": oracle.gate(**options),
        "qft": gates.WeylQFTGate(group, **options),
        "u_alpha": gates.UAlphaGate(group, -1, **options),
        "u_cg": gates.ClebschGordanGate(group, 1, -1, **options),
    }


def test_each_builder_opens_on_its_named_registers():
    found = {
        name: {register.name: register.size for register in gate.circuit().qregs}
        for name, gate in builders(WeylHeisenbergGroup(5, 2)).items()
    }
    assert found == {
        "oracle": {"x": 6, "y": 6, "z": 3, "output": 15},
        "qft": {"x": 6, "y": 6, "z": 3},
        "u_alpha": {"column": 6},
        "u_cg": {"first": 6, "second": 6},
    }
    assert gates.SumGate(17).inverse().circuit().qregs[-1].name == "anc"


def test_a_gates_docstring_names_the_registers_of_its_circuit():
    on_digits = [gates.FourierGate(3), gates.SumGate(3), gates.ControlledPhaseGate(3)]
    for gate in [*on_digits, *list(builders(G).values())[1:]]:
        documented = re.findall(r"(?m)^ {8}(\w+) \(.*digits?\):", type(gate).__doc__)
        assert [register.name for register in gate.circuit().qregs] == documented


@pytest.mark.parametrize(("p", "n"), [(2, 3), (3, 2), (5, 1), (7, 1)])
def test_the_recursive_qft_is_the_papers_matrix(p, n):
    gate = gates.WeylQFTGate(WeylHeisenbergGroup(p, n), construction="recursive")
    formula = lambda v: reference.group_qft(p, n, v)  # noqa: E731
    assert formula_error(gate.circuit(), p, 2 * n + 1, formula) < 1e-9


def test_each_decomposition_opens_one_level_of_the_recursion():
    group = WeylHeisenbergGroup(3, 3)
    circuit = gates.WeylQFTGate(group, construction="recursive").circuit()
    assert [step.label for step in circuit] == ["QFT_G(n=2)", "U"]
    smaller = gates.WeylQFTGate(WeylHeisenbergGroup(3, 2), construction="recursive")
    assert circuit[0].operation == smaller
    assert [step.label for step in circuit.decompose()][:2] == ["QFT_G(n=1)", "U"]


def test_a_deep_recursion_is_counted_without_a_deep_stack():
    def cx(n):
        return cost(gates.WeylQFTGate(WeylHeisenbergGroup(3, n), construction="recursive")).cx

    assert cx(5000) == cx(1) + 4999 * (cx(2) - cx(1))


@pytest.mark.parametrize("p", [2, 3])
def test_an_oracles_box_writes_the_formula_that_labels_it(p):
    group = WeylHeisenbergGroup(p, 1)
    oracle = Oracle.hiding(group.subgroup([[1, 2, 2] if p == 3 else [1, 0, 1]]))
    circuit = oracle.gate().circuit()
    for x, y, z in reference.vectors(p, 3):
        texts = (step.label.replace("·", "*").replace("²", "**2") for step in circuit)
        output = [0, *(eval(text, {"x": x, "y": y, "z": z}) % p for text in texts)]
        state = Statevector.from_int(basis_index(p, (x, y, z)), 2**circuit.num_qubits)
        assert abs(state.evolve(circuit)[basis_index(p, (x, y, z, *output))]) == pytest.approx(1)
        assert tuple(output) == oracle(([x], [y], z))


@pytest.mark.parametrize("name", ["qft", "u_alpha", "u_cg"])
def test_a_gates_circuit_is_the_gate(name):
    gate = builders(G)[name]
    assert np.allclose(Operator(gate.circuit()).data, Operator(gate).data)


def labels_within(operation, seen):
    if operation.name in seen or is_standard(operation):
        return
    seen.add(operation.name)
    bodies = getattr(operation, "blocks", None) or [operation.definition]
    if operation.name.startswith("whsp_"):
        yield operation.label
    for body in filter(None, bodies):
        for step in body:
            yield from labels_within(step.operation, seen)


def test_the_manual_explains_every_label():
    page = (Path(__file__).parents[2] / "docs/gates.md").read_text(encoding="utf-8")
    explained = set(re.findall("`([^`]+)`", page[page.index("## Labels") :].replace("\\", "")))
    five = WeylHeisenbergGroup(5, 1)
    f = Oracle.hiding(five.subgroup([[1, 3, 2]]))
    rounds = [round_circuit(f), round_circuit(f, labels=(1, 1))]
    rounds.append(round_circuit(f, construction="arithmetic", error=0.5))
    items = [
        *builders(five).values(),
        *builders(five, construction="arithmetic").values(),
        gates.WeylQFTGate(WeylHeisenbergGroup(5, 2), construction="recursive"),
        gates.ShiftGate(5),
        gates.QuadraticPhaseGate(5),
        *(step.operation for circuit in rounds for step in circuit),
    ]
    seen = set()
    labels = {label for item in items for label in labels_within(item, seen)}
    is_formula = re.compile(r"[xyz] ?(\+.*)?|[01]").fullmatch
    kinds = {re.sub(r"\(-?\d.*|\(n=.*|(?<=[\^×])\d+|†| stand-in", "", x) for x in labels}
    assert len(kinds) > 25
    assert {kind for kind in kinds if not is_formula(kind)} - explained == set()


def test_a_gate_shows_its_formula_registers_count_and_diagram():
    gate = gates.ClebschGordanGate(G, 1, 2)
    shown = gate._repr_html_()
    for text in ["|u - v, w⟩", ">first", ">second", f"{cost(gate).cx} CX", "┤ F(2) ├"]:
        assert text in shown
    assert repr(gate).startswith("<U_CG(1,2) on first, second")


@pytest.mark.parametrize(("p", "n"), [(3, 10_000), (2**61 - 1, 40)])
def test_displays_stay_short_at_any_size(p, n):
    group = WeylHeisenbergGroup(p, n)
    oracle = Oracle.hiding(group.subgroup([[1] * (2 * n + 1)]))
    circuit = QuditCircuit(p, x=n)
    for digit in circuit["x"][:500]:
        circuit.append(gates.ShiftGate(p), digit)
    qft = gates.WeylQFTGate(group, construction="recursive")
    for item in (gates.UAlphaGate(group, 2), qft, oracle, circuit):
        assert "┤" in item._repr_html_()
        assert len(item._repr_html_()) < 12_000


def test_a_label_stays_text_in_a_display():
    box = QuantumCircuit(1)
    box.x(0)
    circuit = QuditCircuit(2, a=1)
    circuit.append(box.to_gate(label="<script>"), circuit["a"])
    assert "&lt;script&gt;" in circuit._repr_html_()


@pytest.mark.slow
def test_displays_need_no_matplotlib():
    script = (
        "import sys; sys.modules['matplotlib'] = None;"
        "from weylhsp_qiskit import *; f = Oracle.hiding(WeylHeisenbergGroup(3, 1).subgroup());"
        "assert all('┤' in x._repr_html_() for x in (f, f.gate(), qudit_round(f)))"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_the_papers_round_needs_no_further_argument():
    circuit = round_circuit(F, method="paper")
    assert circuit == round_circuit(F, method="paper", dynamic=True)
    assert [register.name for register in circuit.qregs] == ["x1", "y1", "z1", "output1", "y2"]


def test_a_pauli_string_as_a_generator_points_to_its_reader():
    with pytest.raises(InputError, match=r"not the text 'XZ'.*codes.from_pauli_strings"):
        G.subgroup(["XZ"])
