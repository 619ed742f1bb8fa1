"""The router, and the circuit that a device is sent."""

from random import Random

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Instruction
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap, InstructionProperties
from qiskit_aer import AerSimulator

from weylhsp_qiskit import (
    InputError,
    Oracle,
    WeylHeisenbergGroup,
    check_hardware_rules,
    hardware_job,
    recover,
    solve,
    transpile_round,
)
from weylhsp_qiskit.hardware import providers
from weylhsp_qiskit.hardware.chip import Chip
from weylhsp_qiskit.hardware.decoder.controls import Controls, wrong_bits
from weylhsp_qiskit.hardware.routing import (
    best_walks,
    flat_steps,
    read_phases,
    two_qubit_gates,
    written,
)
from weylhsp_qiskit.interop.results.gathering import gather

from devices import fake

H = WeylHeisenbergGroup(3, 1).subgroup([([1], [2], 2)])


def random_gates(circuit, qubits, count, rng):
    for _ in range(count):
        name, (a, b) = (
            rng.choice(["cx", "cx", "cz", "cp", "h", "x", "s", "sx"]),
            rng.sample(qubits, 2),
        )
        getattr(circuit, name)(
            *{"cx": (a, b), "cz": (a, b), "cp": (rng.random(), a, b)}.get(name, [a])
        )


def unrolled_law(circuit, is_taken):
    """Return the law of the measured bits, with every condition true or every one false."""
    plain, measured = QuantumCircuit(circuit.qubits), {}
    for step in circuit.data:
        if step.name == "measure":
            measured[circuit.find_bit(step.clbits[0]).index] = circuit.find_bit(
                step.qubits[0]
            ).index
        elif step.name == "if_else":
            if is_taken:
                plain.compose(step.operation.blocks[0], step.qubits, inplace=True)
        else:
            plain.append(step)
    return Statevector(plain).probabilities([measured[bit] for bit in sorted(measured)])


@pytest.mark.parametrize("seed", range(30))
def test_routing_keeps_the_law_of_both_branches(seed):
    rng, circuit = Random(seed), QuantumCircuit(6, 6)
    coupling = [CouplingMap.from_line(8), CouplingMap.from_ring(8), CouplingMap.from_grid(2, 4)]
    target = GenericBackendV2(8, coupling_map=coupling[seed % 3], seed=0).target
    random_gates(circuit, range(4), 12, rng)
    circuit.barrier()
    random_gates(circuit, range(6), 30, rng)
    with circuit.if_test((circuit.cregs[0], 0)):
        random_gates(circuit, [0, 2, 5], 8, rng)
        random_gates(circuit, [1, 4], 4, rng)
    random_gates(circuit, range(6), 10, rng)
    circuit.measure(range(6), range(6))
    phases, (region,) = read_phases(circuit), Chip(target).regions(8, 1, rng)
    routed = written(circuit, phases, best_walks(phases, region, 3, rng), region, 8)
    edges = set(target.build_coupling_map())
    assert all(len(wires) == 1 or wires in edges for _, wires in flat_steps(routed))
    for is_taken in (False, True):
        assert np.allclose(unrolled_law(routed, is_taken), unrolled_law(circuit, is_taken))


@pytest.mark.parametrize("subgroup", [H, WeylHeisenbergGroup(2, 2).random_subgroup(2, seed=0)])
@pytest.mark.slow
def test_the_round_for_a_heron_device_is_small_and_right(subgroup):
    oracle = Oracle.hiding(subgroup)
    circuit = transpile_round(oracle, fake("FakeKingston"), seed=1, dynamic=True)
    assert two_qubit_gates(circuit) <= 200
    check_hardware_rules(circuit)
    counts = AerSimulator().run(circuit, shots=60, seed_simulator=0).result().get_counts()
    result = recover(counts, circuit, oracle=oracle)
    assert (result.subgroup, result.evidence.signal) == (subgroup, 1)


class Submitted(Exception):
    pass


class Remote(GenericBackendV2):
    """Stands for a device: it is no known simulator, and has a mid-circuit measurement."""

    def __init__(self):
        super().__init__(18, coupling_map=CouplingMap.from_grid(3, 6), control_flow=True, seed=0)
        qubits = {(qubit,): InstructionProperties(1e-6, 0.01) for qubit in range(18)}
        self.target.add_instruction(Instruction("measure_2", 1, 1, []), qubits)


def test_solve_sends_the_round_that_transpile_round_gives(monkeypatch):
    def submit(engine, circuits, *_):
        raise Submitted(circuits)

    def outline(circuit):
        steps = [s for s in flat_steps(circuit) if len(s[1]) == 2 or s[0].startswith("measure")]
        return sorted((name, sorted(wires)) for name, wires in steps)

    monkeypatch.setattr(providers.Provider, "submit", submit)
    with pytest.raises(Submitted) as stop:
        solve(Oracle.hiding(H), engine=Remote(), seed=4)
    sent = next(circuit for circuit in stop.value.args[0] if circuit.name.endswith("round"))
    assert outline(sent) == outline(transpile_round(Oracle.hiding(H), Remote(), seed=4))


@pytest.mark.parametrize("compile_for", [transpile_round, hardware_job])
def test_a_backend_is_not_given_by_its_name(compile_for):
    with pytest.raises(InputError, match=r"backend must be .* such as FakeKingston\(\)"):
        compile_for(Oracle.hiding(H), "FakeKingston")


@pytest.mark.parametrize("subgroup", [H, WeylHeisenbergGroup(2, 2).random_subgroup(2, seed=0)])
@pytest.mark.slow
def test_routed_controls_measure_no_error_where_there_is_none(subgroup):
    coupling = CouplingMap.from_line(15)
    backend = GenericBackendV2(15, coupling_map=coupling, control_flow=True, seed=0)
    job = hardware_job(Oracle.hiding(subgroup), backend, seed=0)
    counts = AerSimulator().run(job.circuits, shots=4, seed_simulator=0).result()
    evidence = recover(counts, job).evidence
    assert (evidence.invalid_digits, evidence.inconsistent) == (0, 0)
    controls = Controls(job.manifest, gather(counts, job.manifest))
    assert (controls.shots, wrong_bits(controls.measured)) == (48, 0)


@pytest.mark.parametrize("seed", range(3))
def test_qiskit_needs_no_more_gates_than_a_walk_has_counted(seed):
    circuit = QuantumCircuit(6)
    random_gates(circuit, range(6), 60, Random(seed))
    target = GenericBackendV2(8, coupling_map=CouplingMap.from_line(8), seed=0).target
    phases, (region,) = read_phases(circuit), Chip(target).regions(8, 1, Random(seed))
    idle, busy, again = (best_walks(phases, region, n, Random(seed)) for n in (0, 200, 200))
    routed = written(circuit, phases, busy, region, 8)
    assert routed == written(circuit, phases, again, region, 8)
    native = transpile(
        routed,
        basis_gates=["u", "cx"],
        optimization_level=2,
        coupling_map=CouplingMap.from_line(8),
        initial_layout=range(8),
        routing_method="none",
    )
    assert two_qubit_gates(native) <= busy[0].cost[0] < idle[0].cost[0]


@pytest.mark.parametrize("seed", range(6))
def test_a_body_that_mixes_a_whole_ring_puts_every_qubit_back(seed):
    rng, circuit = Random(seed), QuantumCircuit(7, 7)
    coupling = [CouplingMap.from_ring(8), CouplingMap.from_grid(2, 4)][seed % 2]
    target = GenericBackendV2(8, coupling_map=coupling, seed=0).target
    circuit.ry(0.3 + seed, 0)
    random_gates(circuit, range(7), 20, rng)
    with circuit.if_test((circuit.cregs[0], 0)):
        random_gates(circuit, range(7), 150, rng)
    circuit.measure(range(7), range(7))
    phases, (region,) = read_phases(circuit), Chip(target).regions(8, 1, rng)
    routed = written(circuit, phases, best_walks(phases, region, 0, rng), region, 8)
    for is_taken in (False, True):
        assert np.allclose(unrolled_law(routed, is_taken), unrolled_law(circuit, is_taken))
