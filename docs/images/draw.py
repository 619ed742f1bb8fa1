"""Draw the pictures of circuits: python docs/images/draw.py"""

from pathlib import Path

from matplotlib import pyplot
from qiskit import qasm2

from weylhsp_qiskit import Oracle, WeylHeisenbergGroup, export, gates, plots, qudit_round

PAIR = WeylHeisenbergGroup(5, 2)
ON_QUDITS = {
    "qft": gates.WeylQFTGate(PAIR, construction="paper"),
    "qft-recursive": gates.WeylQFTGate(PAIR, construction="recursive"),
    "qft-default": gates.WeylQFTGate(PAIR),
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


if __name__ == "__main__":
    oracle = Oracle.hiding(WeylHeisenbergGroup(5, 1).subgroup([[1, 1, 2]]))
    rounds = {"paper-round": qudit_round(oracle, method="paper"), "round": qudit_round(oracle)}
    for name, circuit in rounds.items():
        figure = plots.round_diagram(circuit).figure
        figure.set_size_inches(7.5, 2.8)
        save(figure, name)
    for name, gate in ON_QUDITS.items():
        save(plots.qudit_diagram(gate).figure, name)
    for name, gate in {"sum": gates.SumGate(3), "shift": gates.ShiftGate(3)}.items():
        save(plots.qudit_diagram(gate.circuit(), p=3).figure, name)
    for name, gate in ON_QUBITS.items():
        save(qasm2.loads(export(gate).decode()).draw("mpl", style="bw"), name, 80)
