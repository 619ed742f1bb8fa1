"""Circuits as other tools write them give the stabilizers that Stim or a statevector finds."""

import numpy as np
import pytest
import pytket
import pytket.passes
import stim
from hypothesis import given, settings
from hypothesis import strategies as st
from pytket.qasm import circuit_from_qasm_str, circuit_to_qasm_str
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit.library import (
    GlobalPhaseGate,
    PermutationGate,
    RXGate,
    RYGate,
    TGate,
    UGate,
    get_standard_gate_name_mapping,
)
from qiskit.quantum_info import (
    Clifford,
    Operator,
    StabilizerState,
    Statevector,
    random_clifford,
    random_statevector,
)

from weylhsp_qiskit import (
    InputError,
    Oracle,
    WeylHeisenbergGroup,
    codes,
    learn,
    learning_job,
    solve,
)
from weylhsp_qiskit.gates.amplitudes import AmplitudesGate
from weylhsp_qiskit.interop.circuits.library import GATES
from weylhsp_qiskit.states.preparation import read_state

from circuit_writers import (
    COLLAPSING,
    COMMON,
    UNITARY,
    WIDTH,
    in_qiskit,
    learned,
    operations,
    quick,
    stabilizers_by_stim,
    stim_circuits,
    unitary_of,
)
from states import doped_circuit, generated, qubit_stabilizers

DYNAMIC = [*COLLAPSING, "MPP", "H", "S", "CX"]
# Stim 1.16 writes other matrices for these, as Qiskit reads its OpenQASM too.
MISWRITTEN = ["C_NXYZ", "C_XYNZ", "C_ZNYX", "C_ZYX", "H_NXY", "H_NXZ", "H_XY", "SQRT_Y_DAG"]
WRITTEN_RIGHT = [name for name in UNITARY if name not in MISWRITTEN]


@settings(quick, max_examples=60)
@given(stim_circuits([*UNITARY, *DYNAMIC, "SPP", *["if"] * 20]))
def test_stims_own_files(tmp_path, circuit):
    assert learned(str(circuit), tmp_path) == stabilizers_by_stim(circuit)


@settings(quick, max_examples=30)
@pytest.mark.parametrize(("version", "more"), [(2, []), (3, ["if"] * 20)])
@given(data=st.data())
@pytest.mark.slow
def test_openqasm_as_stim_writes_it(tmp_path, version, more, data):
    circuit = data.draw(stim_circuits([*WRITTEN_RIGHT, *DYNAMIC, "SPP", *more]))
    text = circuit.to_qasm(open_qasm_version=version)
    assert learned(text, tmp_path) == stabilizers_by_stim(circuit)


def in_pytket(circuit):
    result = pytket.Circuit(WIDTH)
    names = {"S_DAG": "Sdg", "SQRT_X": "SX", "ISWAP": "ISWAPMax"}
    for name, wires in operations(circuit):
        getattr(result, names.get(name, name))(*wires)
    return result


def for_quantinuum(circuit):
    kinds = pytket.OpType
    pytket.passes.AutoRebase({kinds.ZZPhase, kinds.ZZMax, kinds.PhasedX, kinds.Rz}).apply(circuit)
    return circuit_to_qasm_str(circuit, header="hqslib1")


def rebuilt(circuit):
    return transpile(
        circuit,
        basis_gates=["rz", "sx", "ecr"],
        optimization_level=3,
        seed_transpiler=0,
        routing_method="none",
    )


WRITERS = {
    "Qiskit 2": lambda circuit: qasm2.dumps(in_qiskit(circuit)),
    "Qiskit 3": lambda circuit: qasm3.dumps(in_qiskit(circuit)),
    "Qiskit, optimised": lambda circuit: qasm2.dumps(rebuilt(in_qiskit(circuit))),
    "pytket": lambda circuit: circuit_to_qasm_str(in_pytket(circuit)),
    "Quantinuum": lambda circuit: for_quantinuum(in_pytket(circuit)),
}


@quick
@pytest.mark.parametrize("writer", WRITERS)
@given(circuit=stim_circuits(COMMON))
@pytest.mark.slow
def test_openqasm_as_others_write_it(tmp_path, writer, circuit):
    text = WRITERS[writer](circuit)
    assert learned(text, tmp_path, engine="stabilizer") == stabilizers_by_stim(circuit)


def test_quantinuums_conditions_on_single_bits(tmp_path):
    circuit = pytket.Circuit(3, 3).H(0).CX(0, 1).CX(0, 2).H(0).H(1).Measure(0, 0).Measure(1, 1)
    circuit.add_c_xor(0, 1, 2)
    circuit.Z(2, condition_bits=[2], condition_value=1)
    assert learned(for_quantinuum(circuit), tmp_path) == {"+III", "+IIX"}


@pytest.mark.parametrize("name", ["U1q", "Rz", "ZZ", "RZZ", "Rxxyyzz"])
def test_quantinuums_gates_are_those_of_pytket(tmp_path, name):
    angles = ",".join(map(str, [0.3, 1.1, -0.7][: GATES[name].angles]))
    qubits = ",".join(f"q[{i}]" for i in range(GATES[name].qubits))
    text = f'OPENQASM 2.0;\ninclude "hqslib1.inc";\nqreg q[2];\n{name}({angles}) {qubits};\n'
    theirs = Operator(circuit_from_qasm_str(text).get_unitary()).reverse_qargs()
    assert unitary_of(text, tmp_path).equiv(theirs)


@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_every_standard_gate_may_be_undeclared(tmp_path, version):
    circuit, lines = QuantumCircuit(4), [f"OPENQASM {version};", "qreg q[4];"]
    for name, gate in get_standard_gate_name_mapping().items():
        if name not in ("measure", "reset", "delay", "global_phase"):
            angles = [0.3, 1.1, -0.7, 0.2][: len(gate.params)]
            circuit.append(gate.base_class(*angles), range(gate.num_qubits))
            qubits = ",".join(f"q[{i}]" for i in range(gate.num_qubits))
            lines.append(f"{name}({','.join(map(str, angles))}) {qubits};")
    assert unitary_of("\n".join(lines), tmp_path) == Operator(circuit)


def permuted(circuit):
    circuit.x(0)
    circuit.h(1)
    circuit.append(PermutationGate([2, 0, 1]), range(3))


def phased(circuit):
    circuit.h(0)
    circuit.append(GlobalPhaseGate(0.3), [])


def in_a_gate(circuit):
    inner = QuantumCircuit(3)
    permuted(inner)
    phased(inner)
    circuit.append(inner.to_gate(), [1, 2, 0])


ROOT = 0.5**0.5
# Each with the versions of OpenQASM in which Qiskit can write it.
UNUSUAL = {
    "real amplitudes": (lambda c: c.initialize([ROOT, 0, 0, ROOT], [0, 2]), [qasm2]),
    "complex amplitudes": (lambda c: c.initialize([0.5, 0.5j, -0.5, -0.5j], [2, 1]), [qasm2]),
    "label": (lambda c: c.initialize("-r1"), [qasm2]),
    "integer": (lambda c: c.initialize(5), [qasm2]),
    "preparation": (lambda c: c.prepare_state([ROOT, 1j * ROOT], [1]), [qasm2, qasm3]),
    "Pauli string": (lambda c: c.pauli("XYZ", range(3)), [qasm2, qasm3]),
    "permutation": (permuted, [qasm2, qasm3]),
    "global phase": (phased, [qasm3]),
    "nested": (in_a_gate, [qasm3]),
}


@pytest.mark.parametrize("kind", UNUSUAL)
def test_qiskits_gates_that_are_not_plain_openqasm(kind, tmp_path):
    (build, writers), circuit = UNUSUAL[kind], QuantumCircuit(3)
    build(circuit)
    wanted = qubit_stabilizers(circuit)
    assert learned(circuit) == wanted
    for writer in writers:
        assert learned(writer.dumps(circuit), tmp_path) == wanted


def test_an_initialize_resets_and_other_arguments_are_kept(tmp_path):
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.initialize("1", 0)
    assert learned(qasm2.dumps(circuit), tmp_path) == {"+II", "-ZI"}
    called = "def f(qubit r) -> int { x r; return 0; } gate g(t) a { } qubit q; g(f(q)) q;"
    assert learned(called, tmp_path) == {"+I", "-Z"}
    assert learned("gate sin(t) a { } qubit q; rx(pi * sin(pi / 2)) q;", tmp_path) == {"+I", "-Z"}


def test_an_oracle_may_have_those_gates():
    circuit = QuantumCircuit(5)
    circuit.initialize("1", 4)
    circuit.cx(0, 3)
    circuit.append(PermutationGate([1, 0]), [3, 4])
    circuit.append(GlobalPhaseGate(0.3), [])
    oracle = Oracle.from_circuit(WeylHeisenbergGroup(2, 1), circuit)
    assert (oracle([0, 1, 1]), oracle([1, 0, 0])) == (0b01, 0b11)
    assert solve(oracle, noise="ions", seed=0).subgroup.order == 4


def test_idle_qubits_take_no_room_in_a_job():
    wide = QuantumCircuit(100)
    wide.compose(doped_circuit(3, 1, 0), [7, 50, 90], inplace=True)
    assert learning_job(wide, qubits=[90, 7]).circuits[0].num_qubits == 6


def test_a_memory_experiment_of_stims_gives_its_code():
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=3, rounds=3, before_measure_flip_probability=0.01
    )
    result, simulator = learn(circuit, seed=0), stim.TableauSimulator(seed=0)
    # The Z checks are random. The X checks, the logical X and the eight reset ancillas are not.
    assert (len(result.qubits), len(result.stabilizers)) == (17, 4 + 1 + 8)
    assert "noise instructions X_ERROR" in result.notes[0]
    last = max(i for i, step in enumerate(circuit.without_noise()) if step.name == "MX")
    simulator.do(circuit.without_noise()[:last])
    for text in result.stabilizers:
        factors = "*".join(f"{p}{q}" for p, q in zip(text[1:], result.qubits, strict=True))
        assert simulator.peek_observable_expectation(stim.PauliString(text[0] + factors)) == 1


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("DEPOLARIZE2(0.1) 0 1", "noise instructions DEPOLARIZE2 (1)"),
        ("E(0.1) X0\nHERALDED_ERASE(1) 1\nCX rec[-1] 0", "HERALDED_ERASE"),
        ("MR(0.5) 0", "errors of MR (1)"),
        ("CX sweep[0] 1", "gates that a sweep bit controls (1)"),
    ],
)
def test_what_is_left_out_of_a_stim_circuit_is_named(text, named):
    result = learn(stim.Circuit(f"{text}\nX 1\nI 0"), seed=0)
    assert (result.stabilizers, named in result.notes[0]) == (["+ZI", "-IZ"], True)


@pytest.mark.parametrize(
    ("line", "gate"),
    [
        ("S[T] 0", TGate()),
        ("S_DAG[T:mine] 0", TGate().inverse()),
        ("I[R_X(theta=0.3*pi)] 0", RXGate(0.3 * np.pi)),
        ("I[R_Y(theta=-1e-01*pi)] 0", RYGate(-0.1 * np.pi)),
        ("I[R_Z(theta=.25*pi)] 0", TGate()),
        ("I[U3(theta=0.1*pi, lambda=0.3*pi, phi=0.2*pi)] 0", UGate(*np.pi * np.r_[1:4] / 10)),
    ],
)
def test_tsims_tags_are_other_gates(line, gate):
    assert Operator(read_state(stim.Circuit(line), 2, None).gate).equiv(Operator(gate))


@pytest.mark.parametrize(
    "line",
    [
        "SPP[T] X0*Y1",
        "H[R_Z(theta=0.5*pi)] 0",
        "I[R_Z(theta=0.5)] 0",
        "I[R_Z(phi=1*pi)] 0",
        "I[R_Z(theta=1*pi, theta=2*pi)] 0",
        "I[R_W(theta=1*pi)] 0",
    ],
)
def test_a_tag_that_may_be_an_unknown_gate_is_refused(line):
    with pytest.raises(InputError, match=r"the tag '[TR].*' on \w+ seems to make it another gate"):
        learn(stim.Circuit(line))


def test_any_other_tag_is_named():
    result = learn(stim.Circuit("REPEAT[loop] 1 {\nH[mine] 0\n}\nTICK[wait(3)]"), seed=0)
    assert result.stabilizers == ["+X"]
    assert all(f"tags '{tag}' (1)" in result.notes[0] for tag in ("loop", "mine", "wait(3)"))
    (note,) = learn(stim.Circuit("\n".join(f"X[{i}] 0" for i in range(100))), seed=0).notes
    assert (note.count("tags"), note.endswith("and more")) == (12, True)


@pytest.mark.parametrize("undoing", ["", "x q[0];  // Undo the inversion\n"])
@pytest.mark.parametrize("measuring", ["measure q[0] -> m[0];", "m[0] = measure q[0];"])
def test_cirqs_invert_mask_flips_the_bit_and_not_the_qubit(measuring, undoing, tmp_path):
    start = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncreg m[1];\nh q[0];\n'
    text = f"{start}x q[0];  // Invert the following measurement\n{measuring}\n{undoing}"
    assert learned(text, tmp_path) == {"+II", "+XI", "+IZ", "+XZ"}
    assert learned(f"{text}if (m == 1) x q[1];", tmp_path) == {"+II", "-ZZ"}
    with pytest.raises(InputError, match=f"line {8 + bool(undoing)}: the gate 'foo'"):
        learned(f"{text}foo q[0];", tmp_path)


def test_cirqs_json_is_named(tmp_path):
    with pytest.raises(InputError, match=r"Cirq's JSON, which is not read; .*cirq\.qasm"):
        learned('{\n  "cirq_type": "Circuit", "moments": []}', tmp_path)


@pytest.mark.slow
def test_a_clifford_state_in_any_form_gives_the_same_paulis():
    clifford = random_clifford(4, seed=2)
    state = Statevector(clifford.to_circuit())
    tableau = stim.Tableau.from_unitary_matrix(clifford.to_matrix(), endian="little")
    for source in (clifford, StabilizerState(clifford), state, tableau, tableau.to_circuit()):
        paulis = learn(source, seed=0).paulis
        assert np.allclose([state.expectation_value(pauli) for pauli in paulis], [1] * 4)


def test_only_a_qubit_code_has_paulis():
    found = solve(Oracle.hiding(codes.from_pauli_strings(["-IZ"])), seed=0)
    assert [pauli.to_label() for pauli in found.paulis] == ["-ZI"]
    assert learn(QuantumCircuit(2), p=3, seed=0).paulis is None


@pytest.mark.parametrize("qubits", [None, [3, 0, 1]])
def test_a_statevector_may_be_any(qubits):
    circuit = doped_circuit(4, 1, 3)
    wanted = learn(circuit, qubits=qubits, seed=0).subgroup
    assert learn(Statevector(circuit), qubits=qubits, seed=0).subgroup == wanted
    assert generated(learn(circuit, seed=0).stabilizers, 4) == qubit_stabilizers(circuit)


@pytest.mark.slow
def test_a_statevector_runs_on_qudits_and_on_a_device():
    assert learn(Statevector([0, 0, 1, 0]), p=3, seed=0).stabilizers == ["w Z"]
    state = random_statevector(2, seed=1).expand(Statevector.from_label("-"))
    assert learn(state, noise="two_qubit:0.001", seed=0).stabilizers == ["-IX"]


@pytest.mark.parametrize(
    ("state", "options", "message"),
    [
        (Statevector([1, 1]), {}, "norm 1, not 1.41"),
        (Statevector([1, 0, 0, 0, 0, 0]), {}, "state of digits mod 2"),
        (Statevector([1, 0]), {"engine": "stabilizer"}, "takes no Statevector"),
        ([1, 0], {}, "must be a QuantumCircuit, a stim.Circuit"),
    ],
)
def test_what_is_no_state_is_refused(state, options, message):
    with pytest.raises(InputError, match=message):
        learn(state, **options)


def test_an_oracle_comes_in_the_same_forms(tmp_path, cli):
    group, text = WeylHeisenbergGroup(2, 1), "CX 0 3 1 3"
    circuit = QuantumCircuit(4)
    circuit.cx([0, 1], 3)
    wanted = solve(Oracle.from_circuit(group, circuit), seed=0).subgroup
    for source in (stim.Circuit(text), Clifford(circuit)):
        assert solve(Oracle.from_circuit(group, source), seed=0).subgroup == wanted
    (tmp_path / "f.stim").write_text(f"{text}\nM 3")
    found = cli("solve", "--p", 2, "--n", 1, "--oracle", tmp_path / "f.stim", "--json").json
    assert group.subgroup(found["generators"]) == wanted
    assert found["notes"] == ["the circuit was taken without its final measurements (1)"]


def test_aer_takes_a_statevector_without_its_gates(monkeypatch):
    monkeypatch.delattr(AmplitudesGate, "_steps")
    assert learn(Statevector.from_label("-r0"), seed=0).stabilizers == ["+IYI", "-IIX", "+ZII"]


def test_a_state_keeps_the_name_by_which_saved_runs_know_it():
    circuit = QuantumCircuit(4, global_phase=0.5)
    circuit.append(doped_circuit(2, 1, 0).to_gate(), [3, 1])
    circuit.rz(1.5708, 1)
    circuit.measure_all()
    assert read_state(circuit, 2, [3, 0]).gate.name == "whsp_state_d8668d2cc7fc0d48_w4"
