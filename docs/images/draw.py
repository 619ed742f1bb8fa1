"""Draw the pictures of circuits: python docs/images/draw.py"""

from pathlib import Path

from matplotlib import pyplot
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2

from weylhsp_qiskit import Oracle, WeylHeisenbergGroup, export, gates, plots, round_circuit

PAIR = WeylHeisenbergGroup(5, 2)
ON_QUDITS = {
    "qft": gates.WeylQFTGate(PAIR, construction="paper"),
    "qft-default": gates.WeylQFTGate(WeylHeisenbergGroup(5, 1)),
    "u-alpha": gates.UAlphaGate(PAIR, 2),
    "u-cg": gates.ClebschGordanGate(PAIR, 1, 4),
    "u-cg-other": gates.ClebschGordanGate(PAIR, 1, 1),
}
ON_QUBITS = {
    "fourier": gates.FourierGate(3),
    "multiply": gates.MultiplyGate(3, 2),
    "clock": gates.ClockGate(3),
    "quadratic": gates.QuadraticPhaseGate(3),
    "controlled-phase": gates.ControlledPhaseGate(3),
}


def save(figure: pyplot.Figure, name: str, dpi: int = 100) -> None:
    figure.savefig(Path(__file__).with_name(f"{name}.png"), dpi=dpi, bbox_inches="tight")
    pyplot.close(figure)


def papers_round(oracle: Oracle) -> QuantumCircuit:
    """Give each copy its own qubits, for the labels k = l = 1."""
    group, circuit, columns = oracle.group, QuantumCircuit(), []
    for copy in (1, 2):
        x, y, z = (QuantumRegister(3, f"{name}{copy}") for name in "xyz")
        circuit.add_register(x, y, z, output := QuantumRegister(9, f"output{copy}"))
        for digit in (x, y, z):
            circuit.append(gates.FourierGate(group.p), digit)
        circuit.append(oracle.gate(), [*x, *y, *z, *output])
        circuit.append(gates.WeylQFTGate(group), [*x, *y, *z])
        circuit.add_register(bits := ClassicalRegister(6))
        circuit.measure([*x, *z], bits)
        columns += y
    circuit.append(gates.UAlphaGate(group, 2), columns[:3])
    circuit.append(gates.ClebschGordanGate(group, -1, 1), columns)
    circuit.measure(columns, bits)
    return circuit


if __name__ == "__main__":
    oracle = Oracle.hiding(WeylHeisenbergGroup(5, 1).subgroup([[1, 1, 2]]))
    rounds = {"paper-round": papers_round(oracle), "round": round_circuit(oracle)}
    for name, circuit in rounds.items():
        figure = plots.round_diagram(circuit).figure
        figure.set_size_inches(7.5, 2.8)
        save(figure, name)
    for name, gate in ON_QUDITS.items():
        save(plots.qudit_diagram(gate).figure, name)
    for name, gate in {"sum": gates.SumGate(3), "shift": gates.ShiftGate(3)}.items():
        save(plots.qudit_diagram(gate.definition, p=3).figure, name)
    for name, gate in ON_QUBITS.items():
        save(qasm2.loads(export(gate).decode()).draw("mpl", style="bw"), name, 80)
