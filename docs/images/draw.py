"""Draw the picture of a round: python docs/images/draw.py"""

from pathlib import Path

from weylhsp_qiskit import Oracle, WeylHeisenbergGroup, plots, round_circuit

if __name__ == "__main__":
    subgroup = WeylHeisenbergGroup(3, 2).subgroup([((1, 0), (2, 1), 1)])
    ax = plots.round_diagram(round_circuit(Oracle.hiding(subgroup)))
    ax.figure.set_size_inches(7, 3)
    ax.figure.savefig(Path(__file__).with_name("round.png"), dpi=100)
