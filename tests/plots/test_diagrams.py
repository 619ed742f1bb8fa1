"""Circuits with one wire for each qudit."""

import pytest
from matplotlib import pyplot
from qiskit import QuantumCircuit

from weylhsp_qiskit import (
    InputError,
    LimitError,
    Oracle,
    WeylHeisenbergGroup,
    abelian_stage_circuit,
    gates,
    plots,
    round_circuit,
)

G = WeylHeisenbergGroup(5, 2)
F = Oracle.hiding(G.subgroup([[1, 0, 3, 1, 2]]))
QUBITS = Oracle.hiding(WeylHeisenbergGroup(2, 1).subgroup([[1, 0, 1]]))


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


def wires(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def boxes(ax):
    return [(text.get_text(), text.get_position()[1]) for text in ax.texts]


def test_the_papers_qft_looks_like_its_figure():
    ax = plots.qudit_diagram(gates.WeylQFTGate(G, construction="paper"))
    assert wires(ax) == ["z", "x[1]", "y[1]", "x[0]", "y[0]"]
    assert boxes(ax) == list(zip("FFPFFPF++", [0, 1, 2, 2, 3, 4, 4, 1, 3], strict=True))
    dots = [c for c in ax.collections[1:] if len(c.get_offsets())]
    assert [(c.get_offsets()[:, 1].tolist(), c.get_facecolor()[0, 0]) for c in dots] == [
        *[([0], 1), ([0], 0)] * 2,
        *(([0, 2], 0), ([0, 4], 0)),
    ]


def test_a_round_has_a_wire_for_each_digit_and_names_its_stand_ins():
    ax = plots.qudit_diagram(round_circuit(F))
    assert wires(ax)[:6] == ["x1[0]", "x1[1]", "y1[0]", "y1[1]", "z1", "output1[0]"]
    assert len(wires(ax)) == 21
    named = {text for text, _ in boxes(ax) if "stand-in" in text}
    assert named == {f"{name}\nstand-in" for name in ("QFT$_G$", "$U_α$", "$U_{CG}$")}


@pytest.mark.parametrize(
    ("item", "count"),
    [
        (gates.SumGate(257), 2),
        (gates.UAlphaGate(G, 2), 2),
        (gates.ClebschGordanGate(G, 1, 4).inverse(), 4),
        (gates.WeylQFTGate(WeylHeisenbergGroup(257, 1)), 3),
        (F.gate(), 10),
        (round_circuit(F, dynamic=True), 12),
        (abelian_stage_circuit(QUBITS, [[1, 0]]), 6),
    ],
)
def test_any_circuit_of_the_package_can_be_drawn_and_opened(item, count):
    ax = plots.qudit_diagram(item, depth=1)
    assert len(wires(ax)) == count
    assert ax.texts


def test_a_gate_that_is_applied_twice_is_drawn_twice():
    circuit = QuantumCircuit(2)
    for _ in range(2):
        circuit.append(gates.FourierGate(3), circuit.qubits)
    assert boxes(plots.qudit_diagram(circuit)) == [("F", 0), ("F", 0)]


def test_what_cannot_be_drawn_is_refused():
    with pytest.raises(InputError, match="p must be given"):
        plots.qudit_diagram(QuantumCircuit(2))
    assert wires(plots.qudit_diagram(QuantumCircuit(4), p=3)) == ["q[0]", "q[1]"]
    with pytest.raises(LimitError, match="at most 100 wires, not 101"):
        plots.qudit_diagram(gates.WeylQFTGate(WeylHeisenbergGroup(3, 50)))
    long = QuantumCircuit(1)
    long.h([0] * 401)
    with pytest.raises(LimitError, match="at most 400 boxes"):
        plots.qudit_diagram(long, p=2)
