import math

import numpy as np
import pytest
from qiskit import qasm2

from weylhsp_qiskit import (
    Oracle,
    WeylHeisenbergGroup,
    abelian_stage_circuit,
    cost,
    export,
    round_circuit,
    solve,
    solve_cost,
)
from weylhsp_qiskit.gates import ClebschGordanGate, FourierGate, SumGate, UAlphaGate, WeylQFTGate

from simulation import as_circuit, cx_count, standard_gates

FORCED = {"construction": "arithmetic", "error": 0.3}


def oracle(p, n, dimension=1):
    return Oracle.hiding(WeylHeisenbergGroup(p, n).random_subgroup(dimension, seed=3))


ITEMS = {
    "fourier": lambda: FourierGate(7),
    "synthesised": lambda: FourierGate(17).inverse(),
    "estimated": lambda: FourierGate(257, error=0.1),
    "sum": lambda: SumGate(2**31 - 1),
    "u-alpha": lambda: UAlphaGate(WeylHeisenbergGroup(67, 2), 5),
    "u-cg": lambda: ClebschGordanGate(WeylHeisenbergGroup(5, 2), 2, 3, **FORCED),
    "qft": lambda: WeylQFTGate(WeylHeisenbergGroup(7, 2)),
    "arithmetic qft": lambda: WeylQFTGate(WeylHeisenbergGroup(5, 1), **FORCED),
    "oracle": lambda: oracle(7, 2, 2).gate(construction="arithmetic"),
    "table": lambda: Oracle.from_function(WeylHeisenbergGroup(3, 1), lambda g: g.x).gate(),
    "static": lambda: round_circuit(oracle(5, 1)),
    "wide": lambda: round_circuit(oracle(2, 260)),
    "dynamic": lambda: round_circuit(oracle(5, 1), dynamic=True, reuse_label=True),
    "branch": lambda: round_circuit(oracle(3, 1), labels=(1, 2), **FORCED),
    "abelian": lambda: abelian_stage_circuit(oracle(2, 2), [[1, 1, 0, 0], [0, 0, 1, 1]]),
}


@pytest.mark.parametrize("name", ITEMS)
def test_cost_equals_the_counts_of_the_export(name):
    item = ITEMS[name]()
    loaded, counted = qasm2.loads(export(item).decode()), cost(item)
    gates = [s.operation.blocks[0][0] if s.is_control_flow() else s for s in loaded.data]
    angles = [step.params for step in gates if step.name == "u3"]
    rotations = sum(any(abs(math.sin(4 * a)) > 4e-9 for a in triple) for triple in angles)
    cx = sum(step.name == "cx" for step in gates)
    assert (loaded.num_qubits, cx, len(angles), rotations) == (
        counted.qubits,
        counted.cx,
        counted.single_qubit,
        counted.rotations,
    )


@pytest.mark.parametrize("name", ["sum", "u-alpha", "oracle"])
def test_toffolis_and_cx_are_qiskits_too(name):
    gate = ITEMS[name]()
    names = [part.name for part, _ in standard_gates(as_circuit(gate)) if part]
    assert (cost(gate).toffolis, cost(gate).cx) == (names.count("ccx"), cx_count(gate))


def test_the_qft_is_polynomial_in_log_p():
    for n in (1, 100):
        small, large = (
            cost(WeylQFTGate(WeylHeisenbergGroup(p, n))).cx for p in (65537, 4294967311)
        )
        assert small < large <= 10 * small


@pytest.mark.parametrize(("p", "dimension"), [(2, 5), (3, 5), (3, 14), (65537, 5)])
def test_expected_queries_are_near_the_measured_mean(p, dimension):
    subgroup = WeylHeisenbergGroup(p, 10).random_subgroup(dimension, seed=0)
    mean = np.mean([solve(Oracle.hiding(subgroup), seed=s).quantum_queries for s in range(30)])
    assert solve_cost(subgroup).expected_queries == pytest.approx(mean, rel=0.12)


def test_the_command(cli):
    huge = cli("cost", "qft", "--p", 2**61 - 1, "--n", 100, "--json").json
    assert huge["cx"] > 6 * huge["toffolis"] > 10**7
    assert 0 < huge["error_bound"] <= 201e-6
    branch = cli("cost", "round", "--p", 65537, "--n", 2, "--random", 1, "--json").json
    assert (branch["expected_queries"], len(branch["labels"])) == (2, 2)
    assert "expected queries" in cli("cost", "solve", "--p", 3, "--n", 2, "--random", 1).out
    assert cli("cost", "sum", "--p", 3, "--json").json["cx"] == cx_count(SumGate(3))
