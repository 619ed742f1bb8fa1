"""Files of circuits that are compiled for a device, as IBM's own schema and Qiskit read them."""

import io
import re
from collections import Counter

import pytest
from ibm_quantum_schemas.common import OpenQasm3DataModel
from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.circuit.classical import expr
from qiskit.quantum_info import Operator, random_unitary
from qiskit_ibm_runtime.utils.utils import is_isa_circuit

from weylhsp_qiskit import (
    InputError,
    Oracle,
    RehearsalSampler,
    WeylHeisenbergGroup,
    export,
    export_job,
    hardware_job,
    transpile_round,
)
from weylhsp_qiskit.gates import SumGate
from weylhsp_qiskit.gates.steps import flat_steps

from devices import fake, line

ORACLE = Oracle.hiding(WeylHeisenbergGroup(2, 1).subgroup([[1, 0, 1]]))


def read_by_ibm(data):
    return OpenQasm3DataModel(data=[data.decode()]).to_python()[0]


def steps(circuit):
    return [(name.removesuffix("_2"), wires) for name, wires in flat_steps(circuit)]


def delays(circuit):
    return [step.params[0] for step in circuit.get_instructions("delay")]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:format 'ibm' has the slower")
@pytest.mark.parametrize(
    ("name", "dynamic"), [("FakeSherbrooke", False), ("FakeBoston", True)], ids=["ecr", "measure_2"]
)
def test_ibms_schema_reads_a_job_with_its_gates_qubits_and_delays(name, dynamic, tmp_path):
    job = hardware_job(ORACLE, RehearsalSampler(fake(name)), dynamic=dynamic, seed=0)
    assert ("measure_2" in job.circuits[0].count_ops()) == dynamic
    paths = export_job(job, tmp_path, format="ibm", single_register=not dynamic)
    for index in (0, job.manifest.controls[0]):
        circuit, data = job.circuits[index], paths[index].read_bytes()
        alone = export(circuit, format="ibm", single_register=not dynamic)
        assert re.sub(b"//.*\n", b"", data) == re.sub(b"//.*\n", b"", alone)
        loaded = read_by_ibm(data)
        assert steps(loaded) == steps(circuit)
        assert delays(loaded) == delays(circuit) != []
        assert b"qubit[" not in data and is_isa_circuit(loaded, fake(name).target) == ""


@pytest.mark.filterwarnings("ignore:format 'ibm' has the slower")
def test_ibms_schema_reads_a_round_that_has_the_shorter_instructions():
    compiled = transpile_round(ORACLE, RehearsalSampler(fake("FakeBoston")), 0, dynamic=True)
    assert {"measure_2", "reset_2"} <= compiled.count_ops().keys()
    assert steps(read_by_ibm(export(compiled, format="ibm"))) == steps(compiled)


@pytest.mark.parametrize("device", [lambda: line(9), lambda: "ions"], ids=["layout", "none"])
def test_a_compiled_round_is_written_as_it_is(device):
    compiled = transpile_round(ORACLE, RehearsalSampler(device()), 0, dynamic=True)
    assert qpy.load(io.BytesIO(export(compiled, format="qpy")))[0] == compiled
    assert Counter(steps(read_by_ibm(export(compiled, format="ibm")))) == Counter(steps(compiled))


def test_a_compiled_circuit_is_lowered_for_an_estimator_or_once_it_has_a_box():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    compiled = transpile(circuit, target=line(2), optimization_level=0)

    def names(**options):
        return {*qasm3.loads(export(compiled, format="qasm3", **options).decode()).count_ops()}

    assert names() == {"rz", "sx"}
    assert "sx" not in names(keep_toffolis=True)
    compiled.append(SumGate(2), [0, 1])
    assert names() == {"u3", "cx"}


@pytest.mark.parametrize(
    "basis", [["rz", "sx", "ecr"], ["rx", "ry", "rxx"], ["u", "rzz"], ["p", "sx", "cz"]], ids=str
)
def test_openqasm_2_defines_the_compiled_gates_that_its_header_lacks(basis):
    circuit = QuantumCircuit(2)
    circuit.unitary(random_unitary(4, seed=0), [0, 1])
    compiled = transpile(circuit, basis_gates=basis, coupling_map=[[0, 1]], optimization_level=0)
    loaded = qasm2.loads(export(compiled).decode(), strict=True)
    assert loaded.count_ops() == compiled.count_ops()
    assert Operator(loaded).equiv(Operator(circuit))


CONDITIONS = {
    "bit": lambda c: expr.lift(c[0]),
    "not bit": lambda c: expr.logic_not(c[0]),
    "bit differs": lambda c: expr.not_equal(c[0], True),
    "register equals": lambda c: expr.equal(c, 1),
    "value first": lambda c: expr.equal(1, c),
    "register differs": lambda c: expr.not_equal(c, 1),
    "not register": expr.logic_not,
    "parity": lambda c: expr.bit_xor(c[0], c[1]),
}


@pytest.mark.parametrize("condition", CONDITIONS.values(), ids=CONDITIONS)
def test_format_ibm_refuses_just_the_conditions_that_ibms_schema_does(condition):
    circuit = QuantumCircuit(1, 2)
    with circuit.if_test(condition(circuit.cregs[0])):
        circuit.x(0)
    standard = export(circuit, format="qasm3")
    try:
        read_by_ibm(standard)
    except qasm3.QASM3ImporterError:
        with pytest.raises(InputError, match="format 'ibm' takes no variable"):
            export(circuit, format="ibm")
    else:
        assert export(circuit, format="ibm") == standard
