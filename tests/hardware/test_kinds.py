"""What every kind of experiment must do."""

import json

import numpy as np
import pytest
from own_rounds import PAIRS
from qiskit import QuantumCircuit

from weylhsp_qiskit import (
    Manifest,
    Oracle,
    WeylHeisenbergGroup,
    abelian_stage_circuit,
    recover,
    round_circuit,
    sample_counts,
)
from weylhsp_qiskit.hardware.decoder.controls import Controls, wrong_bits
from weylhsp_qiskit.hardware.job import boxed_job, with_pads
from weylhsp_qiskit.hardware.manifest import KINDS, measured_qubits, placed_as
from weylhsp_qiskit.interop.results.gathering import gather
from weylhsp_qiskit.methods.outcomes.experiment import (
    RowExperiment,
)
from weylhsp_qiskit.methods.outcomes.large_primes import IndirectRound
from weylhsp_qiskit.methods.paper_round import job_round
from weylhsp_qiskit.states.preparation import read_state
from weylhsp_qiskit.states.state_experiments import copies_circuit, signs_circuit

CODE = WeylHeisenbergGroup(2, 2).subgroup([[1, 1, 0, 0, 0], [0, 0, 1, 1, 1]])


def code_state():
    circuit = QuantumCircuit(2)
    circuit.x(1)
    circuit.h(0)
    circuit.cx(0, 1)
    return read_state(circuit, 2, None)[0]


CIRCUITS = {
    "round": lambda: round_circuit(Oracle.hiding(CODE)),
    "paper-round": lambda: job_round(Oracle.hiding(CODE), 2, dynamic=True).to_qiskit(),
    "pairs-round": lambda: round_circuit(Oracle.hiding(CODE), method="pairs"),
    "own-round": lambda: round_circuit(Oracle.hiding(CODE), method=PAIRS),
    "abelian-stage": lambda: abelian_stage_circuit(Oracle.hiding(CODE), CODE.projection),
    "state": lambda: copies_circuit(code_state()),
    "state-signs": lambda: signs_circuit(code_state(), CODE.projection),
}


def job_of(circuit):
    return boxed_job(circuit, with_pads(Manifest.of(circuit), 32, np.random.default_rng(0)))


WITH_JOBS = [name for name, kind in KINDS.items() if not issubclass(kind, IndirectRound)]


@pytest.mark.parametrize("kind", WITH_JOBS)
def test_a_manifest_describes_its_circuit_and_survives_json(kind):
    circuit = CIRCUITS[kind]()
    manifest = Manifest.of(circuit)
    assert manifest.kind == kind
    assert list(manifest.registers.items()) == [(r.name, r.size) for r in circuit.cregs]
    sources = {s.clbits[0]: circuit.find_bit(s.qubits[0]).index for s in circuit.data if s.clbits}
    assert measured_qubits(placed_as(manifest, circuit)).tolist() == [
        sources[b] for b in circuit.clbits
    ]
    for stored in (manifest, job_of(circuit).manifest):
        assert Manifest.from_dict(json.loads(json.dumps(stored.to_dict()))) == stored


@pytest.mark.parametrize("kind", WITH_JOBS)
def test_a_noiseless_job_passes_its_controls_and_finds_the_code(kind):
    job = job_of(CIRCUITS[kind]())
    counts = sample_counts(job, 32, engine="stabilizer", seed=0)
    assert wrong_bits(Controls(job.manifest, gather(counts, job.manifest)).measured) == 0
    result = recover(counts, job)
    if isinstance(job.manifest.experiment, RowExperiment):
        assert np.array_equal(result.span, CODE.projection)
    else:
        assert result.subgroup == CODE
