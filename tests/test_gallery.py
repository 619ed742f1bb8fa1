"""Each file in circuits/ does what its name says."""

import re
import runpy
from pathlib import Path

import pytest
from qiskit import qasm2, transpile
from qiskit_aer import AerSimulator

from weylhsp_qiskit import Oracle, WeylHeisenbergGroup, recover, round_circuit, sample_counts

import reference
from laws import follows_the_paper, outcomes_in, whole_circuit_outcomes
from simulation import basis_index, distance, formula_error, random_state, valid_states

GALLERY = Path(__file__).parents[1] / "circuits"

FILES = [pytest.param(path, id=path.stem) for path in sorted(GALLERY.glob("*.qasm"))]


@pytest.mark.parametrize("path", FILES)
def test_a_file_does_what_its_name_says(path):
    kind, circuit = path.stem.split("_")[0], qasm2.load(path)
    named = {key: int(value) for key, value in re.findall(r"([a-z]+)(\d+)", path.stem)}
    p, n = named["p"], named.get("n", 1)
    if generator := re.search(r"x(\d+)y(\d+)z(\d)", path.stem):
        subgroup = WeylHeisenbergGroup(p, n).subgroup([map(int, "".join(generator.groups()))])
    if kind == "paper":
        aer = AerSimulator(seed_simulator=1, shot_branching_enable=True)
        counts = aer.run(transpile(circuit, aer), shots=150).result().get_counts()
        assert recover(counts, GALLERY / f"paper_p{p}.manifest.json").subgroup == subgroup
    elif kind.startswith("round"):
        assert circuit.has_control_flow_op() == (kind == "round-dynamic")
        if p == 5:
            # Aer takes minutes on these, so they run on the kernel for noisy gates, without noise.
            circuit.metadata = round_circuit(Oracle.hiding(subgroup)).metadata
            counts = sample_counts(circuit, 300, noise="readout:0", seed=0)
            outcomes = outcomes_in(counts, circuit, p)
        else:
            outcomes = whole_circuit_outcomes(circuit, p, 150, method="matrix_product_state")
        assert follows_the_paper(subgroup, outcomes)
    elif kind == "oracle":
        count = 2 * n + 1
        f, state = Oracle.hiding(subgroup), random_state(p**count)
        outputs = [basis_index(p, (*g, *f(g))) for g in reference.vectors(p, count)]
        assert distance(circuit, valid_states(p, count), state, outputs, state, True) < 1e-9
    else:
        digits, formula = {
            "fourier": lambda: (1, reference.fourier(p)),
            "sum": lambda: (2, reference.operator(p, 2, lambda v: [([v[0], sum(v)], 1)])),
            "qft": lambda: (2 * n + 1, lambda v: reference.group_qft(p, n, v)),
            "u-alpha": lambda: (n, reference.u_alpha(p, n, named["alpha"])),
            "u-cg": lambda: (2 * n, reference.u_cg(p, n, named["k"], named["l"])),
        }[kind.removesuffix("-recursive")]()
        assert formula_error(circuit, p, digits, formula, up_to_phase=True) < 1e-9


def test_each_builder_has_its_pictures():
    pictures = re.findall(r"\((pictures/.*?)\)", (GALLERY / "README.md").read_text())
    assert {GALLERY / name for name in pictures} == set(GALLERY.glob("pictures/*"))
    for kind in ("oracle", "qft-recursive", "u-alpha", "u-cg"):
        assert {"_n2" in name for name in pictures if f"/{kind}_" in name} == {False, True}


def test_the_gallery_is_current(tmp_path):
    runpy.run_path(GALLERY / "generate.py")["generate"](tmp_path)
    fresh = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert {path.name for path in GALLERY.glob("*.qasm")} == {
        n for n in fresh if n.endswith(".qasm")
    }
    for name, text in fresh.items():
        # Circuits compare their angles with a tolerance, as the last digit may vary by machine.
        read = qasm2.loads if name.endswith(".qasm") else str
        assert read((GALLERY / name).read_text()) == read(text), name
