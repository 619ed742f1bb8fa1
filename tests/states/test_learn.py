import json

import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit import Parameter
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import StabilizerState, random_clifford
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

from weylhsp_qiskit import (
    InputError,
    LimitError,
    codes,
    gates,
    learn,
    learning_job,
    recover,
    sample_counts,
)

import faulty
import reference
from states import doped_circuit, generated, qubit_stabilizers, qudit_circuit, qudit_stabilizers


def ghz(n):
    circuit = QuantumCircuit(n)
    circuit.h(0)
    circuit.cx(range(n - 1), range(1, n))
    circuit.y(0)
    return circuit


def w_state(n):
    circuit = QuantumCircuit(n)
    circuit.x(0)
    for q in range(n - 1):
        circuit.cry(2 * np.arccos(1 / np.sqrt(n - q)), q, q + 1)
        circuit.cx(q + 1, q)
    return circuit


def expected_code(circuit):
    return codes.from_qiskit(StabilizerState(circuit))


@pytest.mark.parametrize("seed", range(20))
def test_doped_circuits_against_brute_force(seed):
    circuit = doped_circuit(1 + seed % 4, seed % 5 % 4, seed)
    result = learn(circuit, seed=seed)
    assert generated(result.stabilizers, circuit.num_qubits) == qubit_stabilizers(circuit)
    assert (result.complete, result.tolerance, set(result.expectations) <= {1}) == (
        True,
        0.01,
        True,
    )


@pytest.mark.parametrize("engine", ["aer", "stabilizer"])
def test_some_of_the_qubits_give_a_code_space(engine):
    circuit = random_clifford(4, seed=2).to_circuit()
    result = learn(circuit, engine=engine, qubits=[0, 2, 3], seed=0)
    assert generated(result.stabilizers, 3) == qubit_stabilizers(circuit, [0, 2, 3])
    assert (len(result.stabilizers), result.engine) == (2, engine)
    assert learn(ghz(3), qubits=[2, 0, 1], seed=0).subgroup == codes.from_pauli_strings(
        ["-XXX", "-ZZI", "ZIZ"]
    )


def test_a_wide_state_of_little_entanglement():
    assert learn(w_state(14), tolerance=0.1, seed=0).stabilizers == ["-" + "Z" * 14]


def test_the_tolerance_sets_what_is_told_from_a_stabilizer():
    circuit = QuantumCircuit(1)
    circuit.ry(0.15, 0)
    assert all(learn(circuit, seed=seed).stabilizers == [] for seed in range(5))
    assert any(learn(circuit, tolerance=0.2, seed=seed).stabilizers == ["+Z"] for seed in range(5))


def test_a_wide_clifford_circuit_equals_stim_in_few_copies():
    tableau = stim.Tableau.random(60)
    circuit = qasm2.loads(tableau.to_circuit().to_qasm(open_qasm_version=2))
    circuit.rz(np.pi / 2, 0)
    circuit.u(0, 0, -np.pi / 2, 0)
    result = learn(circuit, seed=0)
    assert (result.subgroup, result.engine) == (
        codes.from_stim(tableau.to_stabilizers()),
        "stabilizer",
    )
    assert 120 < result.copies_to_find <= 160 < result.copies


@pytest.mark.parametrize(("p", "n"), [(3, 2), (5, 2), (7, 1), (11, 1), (13, 1)])
@pytest.mark.parametrize("engine", ["aer", "stabilizer"])
def test_qudit_states_against_brute_force(p, n, engine):
    circuit = qudit_circuit(p, n, seed=p)
    result = learn(circuit, p, engine, seed=0, tolerance=0.1)
    assert reference.members(result.subgroup) == qudit_stabilizers(circuit, p)
    assert result.copies_to_find <= (3 if p % 4 == 3 else 2) * (n + 10)


def test_a_qutrit_state_that_is_no_stabilizer_state():
    circuit = QuantumCircuit(4)
    circuit.initialize([0.6, 0.8j, 0, 0], [0, 1])
    circuit.append(gates.ShiftGate(3), [2, 3])
    circuit.append(gates.SumGate(3), range(4))
    result = learn(circuit, 3, seed=0)
    assert (result.subgroup, result.engine) == (codes.from_pauli_strings(["w Z Z^2"], 3), "aer")


def test_the_command_drops_measurements_with_a_note(cli, tmp_path):
    circuit = ghz(3)
    circuit.swap(1, 2)
    circuit.measure_all()
    for module in (qasm2, qasm3):
        (tmp_path / "ghz.qasm").write_text(module.dumps(circuit))
        found = cli("learn", tmp_path / "ghz.qasm", "--seed", 1, "--json").json
        assert codes.from_pauli_strings(found["stabilizers"]) == expected_code(ghz(3))
        assert "final measurements (3)" in found["notes"][0]
    assert "-XXX  1.000" in cli("learn", tmp_path / "ghz.qasm").out


@pytest.mark.parametrize(
    "text",
    [
        "XX",
        "OPENQASM 2.0;\nqreg q[1];\nnope q;",
        "OPENQASM 3.0;\nqubit[1 q;",
        "OPENQASM 2.0;\nqreg q[99999999999];",
    ],
)
def test_a_bad_file_gets_one_line(cli, tmp_path, text):
    (tmp_path / "bad.qasm").write_text(text)
    done = cli("learn", tmp_path / "bad.qasm")
    assert (done.status, done.err.count("\n"), "bad.qasm" in done.err) == (2, 1, True)


def test_bad_circuits_and_options_are_named():
    free = QuantumCircuit(1)
    free.rx(Parameter("t"), 0)
    cases = [
        (free, {}, "no free parameters, but has 1"),
        (ghz(3), {"p": 3}, "whole digits of 2"),
        (ghz(3), {"qubits": [3]}, "at most 2"),
        (w_state(3), {"engine": "stabilizer"}, "not a Clifford gate"),
        (ghz(3), {"shots": 1000}, "need a sampler or a backend"),
    ]
    for circuit, options, message in cases:
        with pytest.raises(InputError, match=message):
            learn(circuit, **options)
    with pytest.raises(LimitError, match="too large for Aer"):
        learn(doped_circuit(40, 9, seed=0), engine="aer")


@pytest.mark.slow
def test_a_wide_state_on_a_noisy_simulator():
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.003, 2), ["cx", "cz"])
    noise.add_all_qubit_readout_error(ReadoutError([[0.99, 0.01], [0.01, 0.99]]))
    result = learn(ghz(18), engine=AerSimulator(noise_model=noise), seed=0, shots=4096)
    assert (result.subgroup, result.complete) == (expected_code(ghz(18)), True)
    assert 1 - result.tolerance < min(result.expectations) < max(result.expectations) <= 1


@pytest.mark.slow
def test_a_routed_device_saves_both_jobs(tmp_path):
    line = [[q, q + 1] for q in range(5)]
    options = {
        "engine": GenericBackendV2(6, coupling_map=line, seed=0),
        "save_counts": tmp_path / "run.json",
    }
    circuit = random_clifford(3, seed=1).to_circuit()
    result = learn(circuit, seed=0, **options)
    assert result.subgroup == expected_code(circuit)
    again = learn(circuit, seed=1, **options)
    assert (again.subgroup, again.evidence) == (result.subgroup, result.evidence)
    assert ["from an earlier call" in note for note in again.notes] == [True, True]


def test_noise_does_not_make_likely_operators_stabilizers():
    assert learn(w_state(4), noise="flip:0.01", seed=0).stabilizers == ["-ZZZZ"]


def test_qutrits_under_decay():
    circuit = qudit_circuit(3, 2, seed=1)
    result = learn(circuit, 3, noise="decay:0.05", seed=0)
    assert reference.members(result.subgroup) == qudit_stabilizers(circuit, 3)


def test_a_dead_bit_is_named_in_either_job():
    job = learning_job(ghz(3), seed=0)
    counts = sample_counts(job, 32, seed=0)
    assert "copy2[1] is dead" in recover(faulty.apply(faulty.dead(4, 0), counts), job).reason
    signs = learning_job(ghz(3), span=recover(counts, job), seed=0)
    dead = faulty.apply(faulty.dead(0, 1), sample_counts(signs, 32, seed=0))
    assert (
        recover(dead, signs).stabilizers,
        "copy1[0] is dead" in recover(dead, signs).reason,
    ) == (None, True)


def test_through_exported_files(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    circuit = doped_circuit(2, 0, seed=3)
    qasm2.dump(circuit, "state.qasm")

    def export_and_run(folder, *options):
        assert (
            cli(
                "export", "job", "--state", "state.qasm", "-o", folder, "--seed", 0, *options
            ).status
            == 0
        )
        loaded = [qasm2.load(path) for path in sorted((tmp_path / folder).glob("*.qasm"))]
        (tmp_path / "counts.json").write_text(
            json.dumps(AerSimulator().run(loaded, shots=16, seed_simulator=0).result().get_counts())
        )
        return cli("recover", "counts.json", "--manifest", f"{folder}/manifest.json", "--json")

    (tmp_path / "span.json").write_text(export_and_run("copies").out)
    found = export_and_run("signs", "--span", "span.json").json
    assert (generated(found["stabilizers"], 2), found["complete"]) == (
        qubit_stabilizers(circuit),
        True,
    )


def test_expectations_are_corrected_for_readout():
    result = learn(ghz(4), noise="flip:0.02", seed=0)
    assert result.subgroup == expected_code(ghz(4))
    assert [member.pauli for member in result.members] == result.stabilizers
    assert min(member.signal for member in result.members) < 0.9
    assert all(1 - m.expectation < 3 * m.expectation_error < 0.2 for m in result.members)


def test_calibrations_only_set_and_read_the_qubits_that_are_measured():
    line = [[q, q + 1] for q in range(7)]
    job = learning_job(ghz(3), backend=GenericBackendV2(8, coupling_map=line, seed=0), seed=0)
    circuits, other = (
        [job.circuits[i] for i in job.manifest.calibrations],
        job.circuits[job.manifest.controls[0]],
    )

    def reads(circuit):
        return {(s.qubits, s.clbits) for s in circuit.data if s.clbits}

    assert len(circuits) == 8
    assert all(
        set(c.count_ops()) <= {"x", "delay", "measure"} and reads(c) == reads(other)
        for c in circuits
    )


def test_noisy_gates_do_not_list_the_operator_that_a_t_gate_leaves():
    circuit, noise = QuantumCircuit(3), NoiseModel()
    circuit.h(0)
    circuit.t(0)
    for _ in range(7):
        circuit.cx([0, 1, 2], [1, 2, 0])
    noise.add_all_qubit_quantum_error(depolarizing_error(0.012, 2), ["cx"])
    result = learn(circuit, engine=AerSimulator(noise_model=noise, method="density_matrix"), seed=1)
    assert generated(result.stabilizers, 3) == qubit_stabilizers(circuit)
    assert result.below_one[0].ideal == pytest.approx(0.71, abs=0.1)


@pytest.mark.slow
def test_a_poor_preparation_blames_no_bit_and_returns_what_it_established():
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.04, 2), ["cx"])
    simulator = AerSimulator(noise_model=noise, method="stabilizer")
    job = learning_job(ghz(12), backend=simulator, seed=0)
    result = recover(simulator.run(job.circuits, shots=256, seed_simulator=0).result(), job)
    assert (result.subgroup, max(result.evidence.bit_errors) > 0.4) == (None, True)
    assert "dead" not in result.reason
    assert len(result.members) == 11 and all(
        m.pauli.replace("I", "") == "ZZ" for m in result.members
    )


@pytest.mark.parametrize("noise", [None, 0.0])
def test_a_level_beyond_p_counts_against_the_operators_on_its_qudit(noise):
    circuit = QuantumCircuit(4)
    circuit.ry(2 * np.arcsin(0.6**0.5), 0)
    circuit.cx(0, 1)
    result = learn(circuit, 3, seed=1, noise=noise)
    assert result.stabilizers == ["+I Z"]
    assert [m.expectation for m in result.below_one] == (
        [] if noise is None else [pytest.approx(0.4, abs=0.07)]
    )


def test_a_noiseless_result_states_its_tolerance_and_its_risk():
    result = learn(ghz(2), seed=0)
    assert (result.risk, [m.pauli for m in result.members]) == (0.002, result.stabilizers)
    assert "Nothing further than 0.01 from 1 is listed, at a risk of 0.2%" in str(result)


def test_a_run_goes_on_until_its_members_are_shown_well_above_a_t_gate():
    circuit = QuantumCircuit(1)
    circuit.ry(0.45, 0)
    assert [learn(circuit, noise="flip:0.08", seed=seed).stabilizers for seed in range(4)] == [
        []
    ] * 4
