"""Draw the pictures of circuits: python docs/images/draw.py"""

from pathlib import Path

from weylhsp_qiskit import Oracle, WeylHeisenbergGroup, gates, plots, round_circuit

if __name__ == "__main__":
    subgroup = WeylHeisenbergGroup(3, 2).subgroup([((1, 0), (2, 1), 1)])
    ax = plots.round_diagram(round_circuit(Oracle.hiding(subgroup)))
    ax.figure.set_size_inches(7, 3)
    ax.figure.savefig(Path(__file__).with_name("round.png"), dpi=100)
    qft = gates.WeylQFTGate(WeylHeisenbergGroup(5, 2), construction="paper")
    plots.qudit_diagram(qft).figure.savefig(Path(__file__).with_name("qft.png"), dpi=100)
