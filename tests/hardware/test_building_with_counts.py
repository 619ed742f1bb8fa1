"""What qudits/test_building.py tests, where a wing takes part."""

import pytest
from matplotlib import pyplot
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit import Clbit
from qiskit.circuit.library import RXXGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, coherent_unitary_error

from weylhsp_qiskit import (
    InputError,
    Oracle,
    WeylHeisenbergGroup,
    check_hardware_rules,
    cost,
    export,
    gates,
    plots,
    qudit_round,
    round_circuit,
    sample_counts,
)
from weylhsp_qiskit.qudits import QuditCircuit

from parts.building import F, teleported


def test_its_export_has_flat_conditions_and_runs_elsewhere():
    circuit = teleported(3)
    check_hardware_rules(on_qubits := circuit.to_qiskit())
    assert [register.name for register in on_qubits.cregs] == ["a_shape", "x"]
    assert cost(circuit) == cost(on_qubits)
    loaded = transpile(qasm2.loads(export(circuit).decode()), simulator := AerSimulator())
    counts = simulator.run(loaded, shots=40, seed_simulator=1).result().get_counts()
    assert {key.split()[0] for key in counts} == {"10"}
    assert {key.split()[0] for key in sample_counts(circuit, 40, seed=0)} == {"10"}


def test_sample_counts_takes_a_circuit_of_qiskit_that_it_did_not_build():
    bell = QuantumCircuit(2)
    bell.h(0)
    bell.cx(0, 1)
    with pytest.raises(InputError, match="must measure"):
        sample_counts(bell, 1)
    bell.measure_all()
    (loose := bell.copy()).add_bits([Clbit()])
    with pytest.raises(InputError, match="each of its bits must be in one register"):
        sample_counts(loose, 1)
    assert sample_counts(bell, 50, seed=0).keys() == {"00", "11"}
    assert len(sample_counts(bell, 200, noise="flip:0.2", seed=0)) == 4


def coherent_noise():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(coherent_unitary_error(RXXGate(0.1).to_matrix()), "cx")
    return model


def line_with_a_dead_end():
    backend = GenericBackendV2(9, coupling_map=CouplingMap.from_line(9), control_flow=True, seed=0)
    for pair in ((0, 1), (1, 0)):
        backend.target.update_instruction_properties("cx", pair, InstructionProperties(1e-7, 1.0))
    return backend


@pytest.mark.parametrize(
    ("noise", "engine"),
    [
        (lambda: "ions,two_qubit:0.004", "auto"),
        (line_with_a_dead_end, "auto"),
        (coherent_noise, "auto"),
        (coherent_noise, "aer"),
    ],
)
def test_ones_own_circuit_is_compiled_for_noisy_gates(noise, engine):
    counts = sample_counts(teleported(3), 400, noise=noise(), engine=engine, seed=0)
    assert 240 < sum(count for key, count in counts.items() if key[:3] == "10 ") < 400


def test_ones_own_circuit_runs_on_the_qubits_that_it_was_compiled_for():
    backend, circuit = GenericBackendV2(3, seed=0), QuantumCircuit(3, 1)
    backend.target.update_instruction_properties("measure", (2,), InstructionProperties(1e-6, 0.3))
    circuit.measure(2, 0)
    assert sample_counts(circuit, 1000, noise=backend, seed=0)["1"] == pytest.approx(300, abs=60)
    with pytest.raises(InputError, match="cannot be compiled for"):
        sample_counts(teleported(3), 1, noise=backend)


def test_the_papers_round_is_drawn_as_in_the_paper():
    circuit = qudit_round(Oracle.hiding(WeylHeisenbergGroup(5, 2).subgroup()), method="paper")
    ax, text = plots.round_diagram(circuit), str(circuit.draw())
    assert [label.get_text() for label in ax.get_yticklabels()] == [*circuit.registers]
    for box in ("measure k", "measure l", "U_α by k, l", "U_CG by k, l"):
        assert text.count(box) == 1
    shown = {label.get_text(): label.get_position()[0] for label in ax.texts}
    assert shown["measure\nl"] < shown["$U_α$\nby k, l"] < shown["$U_{CG}$\nby k, l"]
    assert len(plots.qudit_diagram(circuit).get_yticklabels()) == 10
    on_qubits = plots.round_diagram(round_circuit(F, method="paper", dynamic=True))
    assert [label.get_text() for label in on_qubits.texts].count("$U_α$(2)\nby labels") == 1
    pyplot.close("all")


def test_no_noise_may_be_given_as_none():
    circuit = QuditCircuit(3, a=1)
    circuit.append(gates.ShiftGate(3), circuit["a"])
    circuit.measure(circuit["a"], "k")
    assert sample_counts(circuit, 5, noise=None) == {"01": 5}
