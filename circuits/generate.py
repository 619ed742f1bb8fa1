"""Regenerate the gallery and its table: python circuits/generate.py"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from matplotlib import pyplot
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import Gate

from weylhsp_qiskit import Oracle, WeylHeisenbergGroup, cost, export, round_circuit
from weylhsp_qiskit.gates import ClebschGordanGate, FourierGate, SumGate, UAlphaGate, WeylQFTGate

# By p and n, the digits x, y and z of the generator of H.
GENERATORS = {(3, 1): "1 2 2", (3, 2): "10 21 1", (2, 1): "1 0 1", (5, 1): "1 3 2"}
PICTURED_PRIME = 3
HEADING = """\
# Circuit gallery

OpenQASM 2, as `export` writes it. Each file starts with a comment on its registers. In a file name,
`x1y2z2` is the generator of the hidden subgroup. `python circuits/generate.py` regenerates the
files, the pictures and this page. `problems/` holds codes to solve, and `search/` the scripts that
found the stored short circuits.

## The four builders, on qutrits

Each picture is Qiskit's drawing of `gate.circuit()`.

| n = 1 | n = 2 |
|---|---|
"""
FILES = """
## All files

A round's manifest is `round_pP.manifest.json`, or for the paper's `paper_pP.manifest.json`. For a
dynamic round, CX and depth count every branch.

| File | Qubits | CX | Depth |
|---|---|---|---|
"""


def hidden(p: int, n: int) -> tuple[str, Oracle]:
    x, y, z = GENERATORS[p, n].split()
    subgroup = WeylHeisenbergGroup(p, n).subgroup([[int(digit) for digit in x + y + z]])
    return f"x{x}y{y}z{z}", Oracle.hiding(subgroup)


def builders(p: int, n: int) -> Iterator[tuple[str, Gate]]:
    group = WeylHeisenbergGroup(p, n)
    size = f"p{p}" if n == 1 else f"p{p}_n{n}"
    generator, oracle = hidden(p, n)
    yield f"oracle_{size}_{generator}", oracle.gate()
    yield f"qft-recursive_{size}", WeylQFTGate(group, construction="recursive")
    yield f"qft_{size}", WeylQFTGate(group)
    if p > 2:
        yield f"u-alpha_{size}_alpha2", UAlphaGate(group, 2)
        yield f"u-cg_{size}_k1l1", ClebschGordanGate(group, 1, 1)
    yield f"u-cg_{size}_k1l{p - 1}", ClebschGordanGate(group, 1, p - 1)


def items(p: int, n: int) -> Iterator[tuple[str, Gate | QuantumCircuit]]:
    yield from builders(p, n)
    if n == 1:
        generator, oracle = hidden(p, n)
        yield f"fourier_p{p}", FourierGate(p)
        yield f"sum_p{p}", SumGate(p)
        yield f"round-static_p{p}_{generator}", round_circuit(oracle)
        yield f"round-dynamic_p{p}_{generator}", round_circuit(oracle, dynamic=True)
    if (p, n) == (PICTURED_PRIME, 1):
        yield f"paper_p{p}_{generator}", round_circuit(oracle, method="paper")


def generate(folder: Path) -> None:
    lines = []
    for p, n in GENERATORS:
        for name, item in items(p, n):
            manifest = None
            # A manifest says nothing of qubits, so the dynamic round's serves the static one too.
            if name.startswith(("round-dynamic", "paper")):
                manifest = folder / f"{name[:5]}_p{p}.manifest.json"
                manifest.unlink(missing_ok=True)
            text = export(item, folder / f"{name}.qasm", manifest=manifest).decode()
            figures = item.num_qubits, cost(item).cx, qasm2.loads(text).depth()
            lines.append(f"| [{name}.qasm]({name}.qasm) | {' | '.join(map(str, figures))} |\n")
    columns = ([name for name, _ in builders(PICTURED_PRIME, n)] for n in (1, 2))
    cells = [
        " | ".join(f"[{name}]({name}.qasm)<br>![{name}](pictures/{name}.png)" for name in pair)
        for pair in zip(*columns, strict=True)
    ]
    pictures = "".join(f"| {pair} |\n" for pair in cells)
    (folder / "README.md").write_text(HEADING + pictures + FILES + "".join(lines))


def draw(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for n in (1, 2):
        for name, gate in builders(PICTURED_PRIME, n):
            figure = gate.circuit().draw("mpl", fold=-1)
            figure.savefig(folder / f"{name}.png", dpi=55, bbox_inches="tight")
            pyplot.close(figure)


if __name__ == "__main__":
    generate(Path(__file__).parent)
    draw(Path(__file__).with_name("pictures"))
