"""What oracles/test_own_oracles.py tests, where a wing takes part."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.providers.fake_provider import GenericBackendV2

from weylhsp_qiskit import (
    InputError,
    Oracle,
    WeylHeisenbergGroup,
    cost,
    export,
    hardware_job,
    recover,
    round_circuit,
    sample_counts,
    solve,
)
from weylhsp_qiskit.oracles import from_circuit

from laws import aer_counts
from parts.own_oracles import MINUS_X, QUBIT, hides_minus_x


def test_the_circuit_goes_into_rounds_exports_costs_and_jobs_as_it_stands():
    circuit = hides_minus_x()
    oracle = Oracle.from_circuit(QUBIT, circuit)
    assert (cost(oracle.gate()).cx, cost(round_circuit(oracle)).expected_queries) == (9, 2)
    exported, own = (qasm2.loads(export(item).decode()) for item in (oracle, circuit))
    assert circuit.copy_empty_like().compose(exported) == own
    circuit.x(0)
    assert oracle([1, 1, 0]) == 0b01
    assert (
        recover(
            aer_counts(qasm2.loads(export(round_circuit(oracle)).decode()), 200),
            round_circuit(oracle),
            oracle=oracle,
        ).subgroup
        == MINUS_X
    )
    job = hardware_job(oracle, seed=0)
    assert recover(sample_counts(job, 8, seed=0), job).span == ((1, 0),)
    line = [[q, q + 1] for q in range(6)]
    backend = GenericBackendV2(7, coupling_map=line, control_flow=True, seed=0, noise_info=False)
    assert solve(oracle, engine=backend, seed=0).subgroup == MINUS_X


def test_beyond_the_checked_size_the_result_says_what_was_assumed():
    group = WeylHeisenbergGroup(2, 15)
    subgroup = group.random_subgroup(15, seed=0)
    known = Oracle.hiding(subgroup)
    counts = sample_counts(round_circuit(known), 200, seed=0)
    result = recover(
        counts, round_circuit(known), oracle=Oracle.from_circuit(group, known.gate().definition)
    )
    assert (result.subgroup, "assumed of the rest" in str(result)) == (subgroup, True)


def reading_all_but(n, *controls):
    """f is the AND of the controls, and each digit of x and y that is none of them."""
    others = [wire for wire in range(2 * n) if wire not in controls]
    circuit = QuantumCircuit(2 * n + 2 + len(others))
    circuit.mcx(list(controls), 2 * n + 1)
    for place, wire in enumerate(others):
        circuit.cx(wire, 2 * n + 2 + place)
    return circuit


def test_an_answer_is_tested_on_its_own_cosets(monkeypatch):
    monkeypatch.setattr(from_circuit, "spot_check", lambda *_: None)
    group = WeylHeisenbergGroup(2, 12)
    oracle = Oracle.from_circuit(group, reading_all_but(12, 0, 1))
    # These are the unit vectors that have the identity's output.
    mimic = round_circuit(Oracle.hiding(group.subgroup(np.eye(25, dtype=int)[[0, 24]])))
    with pytest.raises(InputError, match=r"f\(h\) = f\(e\) .* but f\(g·h\) ≠ f\(g\)"):
        recover(sample_counts(mimic, 200, seed=0), mimic, oracle=oracle)


def test_the_command_line(cli, tmp_path):
    qasm2.dump(hides_minus_x(), tmp_path / "f.qasm")
    problem = ["--p", 2, "--n", 1, "--oracle", tmp_path / "f.qasm"]
    assert cli("solve", *problem, "--json").json["generators"] == [[1, 0, 1]]
    assert cli("cost", "oracle", *problem, "--json").json["toffolis"] == 1
    assert cli("export", "round", *problem).out.count("barrier") == 4
    assert (
        "cannot take a circuit"
        in cli("export", "round", *problem, "--dynamic", "--reuse-label").err
    )
