"""RehearsalSampler is an ordinary sampler, and a rehearsal says what to ask for."""

import math
import operator

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter
from qiskit.circuit.classical import expr, types
from qiskit.circuit.library import GlobalPhaseGate
from qiskit.primitives import BaseSamplerV2, StatevectorSampler
from qiskit_aer.noise import NoiseModel, amplitude_damping_error

from weylhsp_qiskit import (
    InputError,
    LimitError,
    Oracle,
    RehearsalSampler,
    WeylHeisenbergGroup,
    codes,
    hardware_job,
    learn,
    solve,
    sweep,
)
from weylhsp_qiskit.base import checks

from devices import fake, line, quiet_line, rehearsed

H = WeylHeisenbergGroup(2, 1).subgroup([[1, 0, 1]])
ORACLE = Oracle.hiding(H)


def coin():
    circuit = QuantumCircuit(1, 1)
    circuit.append(GlobalPhaseGate(1))
    circuit.sx(0)
    circuit.measure(0, 0)
    return circuit


def test_its_results_have_the_form_and_the_law_of_qiskits_own_sampler():
    first, second = ClassicalRegister(2, "first"), ClassicalRegister(1, "second")
    circuit = QuantumCircuit(QuantumRegister(3), first, second, metadata={"mine": 1})
    circuit.sx([0, 2])
    circuit.rz(Parameter("angle"), 0)
    circuit.sx(0)
    circuit.x(1)
    circuit.measure([1, 0, 2], range(3))
    pubs = [(circuit, [[[0], [1]], [[2], [math.pi]]], 4000), coin()]
    sampler = RehearsalSampler(quiet_line(), seed=0)
    assert isinstance(sampler, BaseSamplerV2)
    job = sampler.run(pubs)
    for ours, theirs in zip(
        job.result(), StatevectorSampler(seed=0).run(pubs).result(), strict=True
    ):
        assert ours.metadata == theirs.metadata and [*ours.data] == [*theirs.data]
        for name in ours.data:
            one, other = (r.data[name].to_bool_array("little") for r in (ours, theirs))
            assert one.shape == other.shape
            assert one.mean(axis=-2) == pytest.approx(other.mean(axis=-2), abs=0.07)
    assert job.done() and job.job_id()


def test_a_seed_fixes_all_runs_and_no_run_repeats_another():
    def runs():
        sampler = RehearsalSampler(quiet_line(), seed=1)
        results = [sampler.run([coin(), coin()], shots=64).result() for _ in range(2)]
        return ["".join(part.data.c.get_bitstrings()) for result in results for part in result]

    assert runs() == runs() and len(set(runs())) == 4
    assert all("01" in shots and "10" in shots for shots in runs())


TESTS = {
    "parity": (
        lambda a, b: expr.bit_xor(expr.bit_xor(a[0], a[1]), b[1]),
        lambda a, b: (a ^ a >> 1 ^ b >> 1) & 1,
    ),
    "logic": (
        lambda a, b: expr.logic_or(expr.logic_not(a), expr.logic_and(a[1], b)),
        lambda a, b: not a or (a >> 1 and b),
    ),
    "masks": (
        lambda a, b: expr.equal(expr.bit_or(expr.bit_not(a), expr.bit_and(b, 1)), 3),
        lambda a, b: (3 - a) | b & 1 == 3,
    ),
    "shifts": (
        lambda a, b: expr.equal(expr.shift_left(a, 1), expr.shift_right(b, 1)),
        lambda a, b: a << 1 & 3 == b >> 1,
    ),
    "index": (lambda a, b: expr.index(b, 1), lambda a, b: b >> 1),
    "cast": (lambda a, b: expr.equal(expr.cast(a, types.Uint(1)), 1), lambda a, b: a & 1),
    "not_equal": (expr.not_equal, operator.ne),
    "less": (expr.less, operator.lt),
    "less_equal": (expr.less_equal, operator.le),
    "greater": (expr.greater, operator.gt),
    "greater_equal": (expr.greater_equal, operator.ge),
}


def branching(condition):
    a, b, out = ClassicalRegister(2, "a"), ClassicalRegister(2, "b"), ClassicalRegister(2, "out")
    circuit = QuantumCircuit(QuantumRegister(6), a, b, out)
    circuit.sx(range(4))
    circuit.measure(range(4), range(4))
    with circuit.if_test(condition(a, b)) as otherwise:
        circuit.x(4)
    with otherwise:
        circuit.x(5)
    circuit.measure([4, 5], out)
    return circuit


@pytest.mark.parametrize("name", TESTS)
def test_a_condition_may_be_an_expression_of_the_measured_bits(name):
    condition, holds = TESTS[name]
    values = rehearsed(branching(condition), quiet_line(6), 300).reshape(-1, 3, 2) @ [1, 2]
    assert all(out == (1 if holds(a, b) else 2) for a, b, out in values.tolist())
    assert len(np.unique(values, axis=0)) == 16


def test_a_bit_is_read_before_a_later_measurement_overwrites_it():
    circuit = QuantumCircuit(3, 2)
    circuit.x(0)
    circuit.measure(0, 0)
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.x(1)
    circuit.measure(2, 0)
    circuit.reset([2] * 5)
    circuit.measure(1, 1)
    assert rehearsed(circuit, quiet_line(), 4).tolist() == [[False, True]] * 4


def test_what_it_cannot_run_is_refused_at_once():
    foreign, stored, damped = coin(), coin(), NoiseModel()
    foreign.h(0)
    stored.add_var("flag", False)
    damped.add_all_qubit_quantum_error(amplitude_damping_error(0.5), "sx")
    for noise, pubs, message in [
        (line(), [foreign], "target has no 'h'"),
        (line(), [stored], "no variable, store or stretch"),
        (line(), [QuantumCircuit(1)], "must measure"),
        (line(), coin(), "pubs must be a list"),
        (line(6), [branching(lambda a, b: expr.equal(expr.add(a, b), 1))], "but not use ADD"),
        (damped, [coin()], "use Aer's own sampler"),
    ]:
        with pytest.raises(InputError, match=message):
            RehearsalSampler(noise).run(pubs)
    with pytest.raises(LimitError, match="shots"):
        RehearsalSampler(line()).run([coin()], shots=10**8)
    with pytest.raises(InputError, match="what the sampler was made from"):
        sweep(2, 1, noise=RehearsalSampler(line()))


@pytest.fixture(scope="module")
def result():
    return solve(ORACLE, method="pairs", noise=fake("FakeKingston"), seed=0)


def test_as_an_engine_it_gives_the_same_rehearsal(result):
    assert solve(ORACLE, method="pairs", engine=RehearsalSampler("FakeKingston"), seed=0) == result


def test_a_rehearsal_ends_with_what_to_ask_for(result):
    backend, (request,) = fake("FakeKingston"), result.requests
    circuits = hardware_job(
        ORACLE, backend, method="pairs", seed=checks.own_generator(checks.generator(0))
    ).circuits
    seconds = np.mean([circuit.estimate_duration(backend.target) for circuit in circuits])
    assert (request.circuits, request.shots, request.dynamic) == (32, 64, False)
    assert request.two_qubit_gates == max(circuit.count_ops()["cz"] for circuit in circuits)
    assert request.shot_seconds == pytest.approx(seconds, rel=0.01)
    assert request.device_seconds == pytest.approx(2 + 2048 * (seconds + 250e-6), rel=0.01)
    assert str(result).splitlines()[-1].startswith("Ask for 32 static circuits of 64 shots each.")
    assert str(result).endswith("about 3 s of device time.")
    assert result.to_dict()["requests"][0]["shots"] == 64


def test_it_asks_for_the_shots_that_would_show_the_pairs():
    options = {"method": "pairs", "noise": "ions,two_qubit:0.035", "seed": 0}
    first = solve(ORACLE, **options)
    (request,) = first.requests
    assert first.complete and not first.evidence.two_copy_seen
    assert request.shots > 64 and request.shot_seconds is request.device_seconds is None
    assert not first.notes and "not seen to work" not in str(first)
    assert (request.shots_for_answer, request.shots_for_pairs) == (64, request.shots)
    assert f"64 to find H, and {request.shots} to see the two-copy measurement" in str(first)
    asked = {"min_shots": request.shots, "max_rounds": 32 * request.shots}
    assert solve(ORACLE, **options, **asked).evidence.two_copy_seen
    qutrit = Oracle.hiding(WeylHeisenbergGroup(3, 1).subgroup([[1, 2, 2]]))
    faint = solve(qutrit, noise="ions,two_qubit:0.05", seed=0)
    assert faint.complete and faint.evidence.pair_signal < faint.evidence.pair_bound
    assert "are not expected to show the two-copy measurement" in faint.notes[0]


@pytest.mark.slow
def test_it_asks_for_the_pairs_even_where_h_is_out_of_reach():
    code = codes.from_pauli_strings(["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"])
    result = solve(Oracle.hiding(code), method="pairs", noise=fake("FakeKingston"), seed=1)
    (request,) = result.requests
    assert (result.subgroup, request.shots_for_answer) == (None, None)
    assert request.shots == request.shots_for_pairs > 256
    assert "They will not determine H" in str(result)


def test_it_asks_for_more_if_undetermined_and_for_nothing_if_that_is_far_off():
    few = solve(
        Oracle.hiding(H.group.subgroup()), noise="ions,two_qubit:0.03", max_rounds=128, seed=0
    )
    assert few.subgroup is None and few.requests[0].shots * 32 >= 2 * (128 + few.shots_needed)
    hopeless = solve(ORACLE, noise="readout:0.5", seed=0)
    assert (hopeless.subgroup, hopeless.requests) == (None, ())
    assert solve(ORACLE, noise=0.1, seed=0).requests == ()


def test_a_qubit_states_two_jobs_are_both_asked_for():
    state = QuantumCircuit(1)
    state.h(0)
    assert str(learn(state, noise="ions", seed=0)).count("Ask for") == 2
