"""Simulated devices with noisy gates: their noise, their schedule, and what runs on them."""

import math
import re
import signal
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit import Delay, IfElseOp, Measure, Reset
from qiskit.circuit.library import (
    CCXGate,
    CZGate,
    SXGate,
    get_standard_gate_name_mapping,
)
from qiskit.circuit.random import random_clifford_circuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import PTM, StabilizerState, SuperOp, average_gate_fidelity
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer import noise as aer_noise

from weylhsp_qiskit import (
    InputError,
    LimitError,
    Oracle,
    WeylHeisenbergGroup,
    codes,
    learn,
    learning_job,
    recover,
    round_circuit,
    sample_counts,
    solve,
    sweep,
    transpile_round,
)
from weylhsp_qiskit.base import progress
from weylhsp_qiskit.groups import field
from weylhsp_qiskit.hardware.gate_noise import (
    IONS,
    USUAL_FEED_FORWARD,
    ModelNoise,
    NotPauliError,
    TargetNoise,
    WaitingFigures,
)
from weylhsp_qiskit.hardware.rehearsal.noise_argument import read_noise
from weylhsp_qiskit.hardware.rehearsal.noisy_circuit import with_noise
from weylhsp_qiskit.hardware.rehearsal.sampling import samplers
from weylhsp_qiskit.hardware.rehearsal.sampling.instructions import Error
from weylhsp_qiskit.interop.circuits.cliffords import is_clifford

from devices import MICRO, line

H = WeylHeisenbergGroup(3, 1).subgroup([[1, 2, 2]])
QUBIT = WeylHeisenbergGroup(2, 1).subgroup([[1, 0, 1]])
FIVE = codes.from_pauli_strings(["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"])


def share_of_ones(circuit, noise):
    engine = samplers.load_noisy(with_noise(circuit, noise), "auto")
    return engine.sample(200_000, 0, np.zeros(1, bool)).mean(axis=0)


def ramsey(between):
    """Qubit 0 is in a superposition while other things happen, and reads 0 unless it dephased."""
    circuit = QuantumCircuit(3, 2)
    circuit.sx(0)
    circuit.barrier()
    between(circuit)
    circuit.barrier()
    circuit.rz(math.pi, 0)
    circuit.sx(0)
    circuit.measure(0, 0)
    return circuit


def fed_forward(value):
    def between(circuit):
        circuit.measure(1, 1)
        with circuit.if_test((circuit.clbits[1], value)):
            circuit.x(2)
            circuit.cz(1, 0)

    return between


@pytest.mark.parametrize(
    ("between", "wait"),
    [
        (lambda c: None, 0),
        (lambda c: c.x([1, 1, 1, 2]), 3 * MICRO),
        (lambda c: c.x([0, 0]), 2 * MICRO),
        (lambda c: c.measure(1, 1), MICRO),
        (lambda c: c.reset(1), 2 * MICRO),
        (lambda c: c.delay(4, 0), 4 * MICRO),
        (lambda c: c.delay(5, 0, "us"), 5 * MICRO),
        (fed_forward(0), 2 * MICRO + USUAL_FEED_FORWARD),
        (fed_forward(1), 2 * MICRO + USUAL_FEED_FORWARD),
    ],
)
def test_a_qubit_dephases_for_as_long_as_it_waits(between, wait):
    noise = TargetNoise(line(t1=None, t2=10 * MICRO), WaitingFigures(t2_star=math.inf, zz=0))
    ones = share_of_ones(ramsey(between), noise)
    assert ones[0] == pytest.approx((1 - math.exp(-wait / 10 / MICRO)) / 2, abs=0.003)


def test_a_qubit_in_zero_waits_for_free():
    circuit = QuantumCircuit(3, 2)
    circuit.reset(0)
    circuit.barrier()
    circuit.x([2] * 20)
    circuit.barrier()
    circuit.measure([0, 1], [0, 1])
    assert not share_of_ones(circuit, TargetNoise(line())).any()


def test_the_waits_are_those_of_qiskits_own_schedule():
    circuit, target = random_clifford_circuit(3, 40, ["x", "sx", "cz"], seed=1), line()
    circuit.measure_all()
    plain = transpile(circuit, target=target, optimization_level=0, seed_transpiler=0)
    padded = transpile(
        plain, target=target, optimization_level=0, scheduling_method="alap", routing_method="none"
    )
    waits, noise, started = np.zeros(3), TargetNoise(target), set()
    for step in padded.data:
        qubits = [padded.find_bit(qubit).index for qubit in step.qubits]
        if step.name == "delay":
            waits[qubits] += step.params[0] * (qubits[0] in started)
        else:
            waits[qubits] += step.name == "x"
            started.update(qubits)
    kept = np.ones(3)
    for step in with_noise(plain, noise).steps:
        if isinstance(step, Error):
            kept[list(step.qubits)] *= 1 - 4 * step.chances[1]
    assert waits.min() > 5 and -50 * np.log(kept) == pytest.approx(waits)


@pytest.mark.parametrize(("reset", "wrong"), [(None, 0.1), (0.03, 0.03)])
def test_a_reset_fails_as_a_readout_does_unless_the_target_knows_better(reset, wrong):
    circuit = QuantumCircuit(3, 1)
    circuit.reset(0)
    circuit.measure(0, 0)
    ones = share_of_ones(circuit, TargetNoise(line(readout=0.1, reset=reset)))
    assert ones[0] == pytest.approx(wrong * 0.9 + (1 - wrong) * 0.1, abs=0.003)


def channel(errors, qubits):
    total = SuperOp(np.eye(4 ** len(qubits)))
    for error in errors:
        labels = "IXZY" if len(error.qubits) == 1 else [b + a for b in "IXZY" for a in "IXZY"]
        part = aer_noise.pauli_error(list(zip(labels, error.chances, strict=True)))
        total = total.compose(SuperOp(part), [qubits.index(q) for q in error.qubits])
    return total


@pytest.mark.parametrize(("gate", "qubits"), [(SXGate(), (3,)), (CZGate(), (20, 21))])
def test_a_gates_noise_is_that_of_aers_model_without_its_bias(gate, qubits):
    backend = read_noise("FakeKingston")
    ours = channel(TargetNoise(backend).effect(gate, qubits).errors, qubits)
    small = Target(qubit_properties=backend.target.qubit_properties)
    small.add_instruction(gate, {qubits: backend.target[gate.name][qubits]})
    ((*_, theirs),) = aer_noise.device.basic_device_gate_errors(target=small)
    assert np.diag(PTM(ours).data) == pytest.approx(np.diag(PTM(theirs).data), abs=1e-7)


def test_a_readout_keeps_the_bias_that_the_backend_reports():
    backend = read_noise("FakeKingston")
    known = backend.properties().qubit_property(3)
    misread = TargetNoise(backend).effect(Measure(), (3,)).misread
    assert misread == pytest.approx((known["prob_meas1_prep0"][0], known["prob_meas0_prep1"][0]))


def test_the_rates_of_ions_are_average_infidelities():
    ions = read_noise("ions, two_qubit:0.02, memory:0.01")
    assert (ions.one_qubit, read_noise("two_qubit:0.02").readout) == (IONS.one_qubit, 0)
    for errors, qubits, rate in (
        (ions.effect(CZGate(), (0, 1)).errors, (0, 1), 0.02),
        (ions.effect(SXGate(), (0,)).errors, (0,), IONS.one_qubit),
        (ions.idle(0, 1), (0,), 0.01),
    ):
        assert 1 - average_gate_fidelity(channel(errors, qubits)) == pytest.approx(rate)
    ones = share_of_ones(
        ramsey(lambda c: [c.cz(1, 2) for _ in range(9)]), read_noise("memory:0.01")
    )
    assert ones[0] == pytest.approx((1 - 0.97**9) / 2, abs=0.003)


@cache
def perfect_heron():
    target, heron = Target(num_qubits=156), read_noise("FakeKingston").target
    for name in ("rz", "sx", "x", "cz", "measure", "measure_2", "reset"):
        target.add_instruction(heron.operation_from_name(name), dict.fromkeys(heron[name]))
    target.add_instruction(IfElseOp, name="if_else")
    return target


@pytest.mark.parametrize("hidden", [H, FIVE], ids=["qutrit", "five-qubit"])
@pytest.mark.slow
def test_without_noise_a_routed_round_gives_only_right_rows(hidden):
    circuit = round_circuit(Oracle.hiding(hidden), dynamic=True)
    counts = sample_counts(circuit, 4000, noise=perfect_heron(), seed=0)
    result = recover(counts, circuit, oracle=Oracle.hiding(hidden))
    evidence = result.evidence
    assert (result.subgroup, evidence.invalid_digits, evidence.inconsistent) == (hidden, 0, 0)
    assert evidence.agreeing == evidence.rows > 2000 and evidence.pair_signal == 1


@pytest.mark.slow
def test_the_five_qubit_code_is_rehearsed_on_a_heron(cli):
    done = cli(
        "solve",
        "circuits/problems/five-qubit.txt",
        "--noise",
        "FakeKingston",
        "--dynamic",
        "--seed",
        1,
        "--json",
    )
    assert (done.status, done.json["complete"], done.json["engine"]) == (0, True, "fake_kingston")
    assert 0.1 < done.json["evidence"]["lone_signal"] < 0.8
    # That is a control, which has about twice the gates of a round.
    assert done.json["requests"][0]["two_qubit_gates"] <= 700


def test_a_rehearsal_runs_what_would_be_sent_and_sends_nothing(monkeypatch):
    class Paid(GenericBackendV2):
        def run(self, *arguments, **options):
            raise AssertionError("a job was sent")

    backend = Paid(10, coupling_map=[[q, q + 1] for q in range(9)], control_flow=True, seed=0)
    seen, oracle = [], Oracle.hiding(QUBIT)
    monkeypatch.setattr(
        "weylhsp_qiskit.hardware.rehearsal.simulated_device.with_noise",
        lambda circuit, noise: seen.append(circuit) or with_noise(circuit, noise),
    )
    assert solve(oracle, noise=backend, seed=1).subgroup == QUBIT
    sent = transpile_round(oracle, backend, seed=1)

    def pairs(circuit):
        return [step.qubits for step in circuit.data if step.name == "cx"]

    assert sorted(map(str, pairs(next(c for c in seen if "round" in c.name)))) == sorted(
        map(str, pairs(sent))
    )
    assert solve(oracle, noise=backend.target, seed=1).engine == "target"


@pytest.mark.parametrize("name", ["FakeKingston", "FakeSherbrooke"])
def test_routing_keeps_a_clifford_circuit_clifford(name):
    circuit = random_clifford_circuit(5, 30, seed=1)
    job = learning_job(circuit, backend=read_noise(name), seed=0)
    assert all(map(is_clifford, job.circuits[:8]))
    counts = AerSimulator(method="stabilizer").run(job.circuits, shots=16).result()
    span = codes.from_qiskit(StabilizerState(circuit)).generator_matrix[:, :-1]
    assert np.array_equal(*(reduced(rows) for rows in (recover(counts, job).span, span)))


def test_angles_that_are_only_near_clifford_ones_are_routed_too():
    circuit = QuantumCircuit(2)
    circuit.ry(1.5707955, 0)
    circuit.cx(0, 1)
    circuit.rz(1.5707955, 1)
    circuit.cx(0, 1)
    assert learn(circuit, noise=line(6), seed=0).subgroup == learn(circuit, seed=0).subgroup


def reduced(rows):
    return field.row_reduce(np.array(rows), 2)[0]


def test_a_wide_state_is_learnt_on_ions():
    circuit = QuantumCircuit(40)
    circuit.h(range(40))
    circuit.cz(range(0, 40, 2), range(1, 40, 2))
    result = learn(circuit, noise="ions", seed=0)
    assert (result.subgroup, result.complete) == (codes.from_qiskit(StabilizerState(circuit)), True)


def model(error, gates="cx"):
    result = aer_noise.NoiseModel()
    result.add_all_qubit_quantum_error(error, gates)
    return result


def test_a_models_errors_keep_their_qubits_and_their_letters():
    noise = model(aer_noise.pauli_error([("YX", 0.1), ("ZI", 0.2), ("II", 0.7)]), "cz")
    noise.add_quantum_error(aer_noise.pauli_error([("Z", 1)]), "sx", [1])
    noise.add_all_qubit_quantum_error(aer_noise.pauli_error([("X", 1)]), "sx")
    noise.add_all_qubit_quantum_error(aer_noise.thermal_relaxation_error(1, 1, 1, 0.25), "reset")
    noise.add_readout_error([[0.9, 0.1], [0.3, 0.7]], [2])
    effect = ModelNoise(noise).effect
    (error,) = effect(CZGate(), (0, 1)).errors
    assert [error.chances[i] for i in (0, 1 + 4 * 3, 4 * 2)] == pytest.approx([0.7, 0.1, 0.2])
    assert [np.argmax(effect(SXGate(), (q,)).errors[0].chances) for q in (0, 1)] == [1, 2]
    assert effect(Reset(), (0,)).errors[0].chances[1] == pytest.approx(0.25 * (1 - 1 / math.e))
    assert [effect(Measure(), (q,)).misread for q in (0, 2)] == [(0, 0), (0.1, 0.3)]


def damping(rate):
    return aer_noise.amplitude_damping_error(rate).tensor(aer_noise.amplitude_damping_error(rate))


@pytest.mark.parametrize(
    ("error", "options", "engine", "notes"),
    [
        (aer_noise.depolarizing_error(0.02, 2), {}, "noise model", 0),
        (aer_noise.depolarizing_error(0.02, 2), {"engine": "aer"}, "aer_simulator", 0),
        (damping(0.005), {}, "noise model", 1),
        (damping(0.02), {}, "aer_simulator", 0),
        (
            aer_noise.coherent_unitary_error(np.diag([1, 1, 1, np.exp(0.005j)])),
            {},
            "aer_simulator",
            0,
        ),
    ],
)
def test_a_model_that_pauli_errors_cannot_stand_for_stays_on_aer(error, options, engine, notes):
    oracle = Oracle.hiding(QUBIT)
    result = solve(oracle, noise=model(error), method="one-copy", seed=0, **options)
    assert (result.subgroup, result.engine) == (QUBIT, engine)
    assert sum("taken as Pauli errors" in note for note in result.notes) == notes


def test_only_aer_knows_a_models_delays_and_wide_errors():
    wide = model(aer_noise.depolarizing_error(0.1, 3), "ccx")
    for noise, operation in (
        (wide, CCXGate()),
        (model(aer_noise.depolarizing_error(0.1, 1), "delay"), Delay(3)),
        (aer_noise.NoiseModel.from_backend(GenericBackendV2(2, seed=0)), Delay(3)),
    ):
        with pytest.raises(NotPauliError):
            ModelNoise(noise).effect(operation, tuple(range(operation.num_qubits)))
    assert ModelNoise(wide).effect(Delay(3), (0,)).errors == ()


def test_a_wide_circuit_is_refused_only_if_its_model_needs_aer():
    oracle = Oracle.hiding(WeylHeisenbergGroup(2, 8).random_subgroup(2, seed=0))
    circuit = round_circuit(oracle, dynamic=True)
    assert sum(sample_counts(circuit, 5, noise=model(damping(0.001))).values()) == 5
    with pytest.raises(LimitError, match="too large for Aer"):
        sample_counts(circuit, 5, noise=model(damping(0.1)))


def test_a_circuit_that_the_device_would_refuse_is_refused():
    circuit = transpile_round(Oracle.hiding(QUBIT), AerSimulator())
    with pytest.raises(InputError, match=r"target has no '\w+' on qubits"):
        sample_counts(circuit, 1, noise=line(12))
    with pytest.raises(LimitError, match="but target has 3"):
        solve(Oracle.hiding(H), noise=line(3))


def test_a_sweep_takes_ions_and_targets():
    targets = [line(10, error=0.001), line(10, error=0.4)]
    rows = sweep(2, 1, noise=["ions", *targets], trials=2, rounds=256).rows
    assert [row["success"] for row in rows] == [1, 1, 0]


def test_trials_under_an_earlier_model_are_read_but_not_mixed_with_new_ones(tmp_path):
    options = {"noise": "FakeManila", "rounds": 64, "method": "one-copy", "output": tmp_path / "t"}
    options |= {"dimension": 3}
    table = sweep(2, 1, trials=1, **options)
    log = tmp_path / "t.trials.jsonl"
    older = re.sub(r', "device_model[^}]*', "", log.read_text()).replace("true", "false")
    log.write_text(older)
    assert (table.rows[0]["success"], sweep(2, 1, trials=1, **options).rows[0]["success"]) == (1, 0)
    assert sweep(2, 1, trials=2, **options).rows[0]["success"] == 1


def test_trials_are_not_reused_for_another_backend_of_the_same_name(tmp_path):
    options = {"rounds": 64, "method": "one-copy", "dimension": 3, "trials": 1}
    first, second = (GenericBackendV2(6, seed=seed) for seed in (1, 2))
    for backend, lines in ((first, 2), (first, 2), (second, 3), (first, 3)):
        sweep(2, 1, noise=backend, output=tmp_path / "t", **options)
        assert len((tmp_path / "t.trials.jsonl").read_text().splitlines()) == lines
    with pytest.raises(InputError, match="must have a name of its own"):
        sweep(2, 1, noise=[first, second], **options)


def test_long_work_is_announced_with_its_time(capsys, monkeypatch):
    for seconds in (9, 34, 1234, 3 * 86_400):
        progress.announce("it", seconds)
    times = [text.partition("about ")[2] for text in capsys.readouterr().err.splitlines()]
    assert times == ["34 seconds", "21 minutes", "3 days"]
    monkeypatch.setattr(progress, "LONG", 0)
    sample_counts(round_circuit(Oracle.hiding(QUBIT)), 7, noise="ions", engine="aer")
    assert "simulating 7 shots will take" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["auto", "aer"])
def test_ctrl_c_stops_days_of_work(engine, tmp_path):
    circuit, width = QuantumCircuit(12), 12
    for _ in range(20):
        circuit.ry(0.3, range(width))
        circuit.cx(range(width - 1), range(1, width))
    (path := tmp_path / "state.qasm").write_text(qasm2.dumps(circuit))
    command = ["learn", path, "--noise", "ions", "--engine", engine]
    with subprocess.Popen(
        [sys.executable, "-m", "weylhsp_qiskit", *command],
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background job ignores Ctrl-C, and so would its children.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert "will take about" in process.stderr.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(2)
            process.send_signal(signal.SIGINT)
            assert (process.wait(60), process.stderr.read()) == (130, "weylhsp: interrupted\n")
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("has_pairs", "is_global", "message"),
    [(False, False, "couples no qubits"), (True, False, "connected component"), (True, True, "")],
)
def test_a_target_that_cannot_be_routed_says_so(has_pairs, is_global, message):
    target = Target(num_qubits=20)
    for name in ("rz", "sx", "measure"):
        places = None if is_global else {(q,): None for q in range(20)}
        target.add_instruction(get_standard_gate_name_mapping()[name], places)
    target.add_instruction(CZGate(), {(q, q + 1): None for q in range(0, 20, 2) if has_pairs})
    oracle = Oracle.hiding(WeylHeisenbergGroup(2, 1).subgroup())
    with pytest.raises(InputError, match=f"cannot be compiled for target: .*{message}"):
        solve(oracle, noise=target)
