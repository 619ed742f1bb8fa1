"""Each test needs a provider's own package. .ci/providers installs those and runs them."""

import importlib
import json
import os

import pytest
from qiskit import qasm2
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator

from weylhsp_qiskit import (
    Oracle,
    WeylHeisenbergGroup,
    export,
    export_job,
    hardware_job,
    recover,
    round_circuit,
    solve,
)
from weylhsp_qiskit._hardware.providers import most_shots

H = WeylHeisenbergGroup(2, 1).subgroup([[1, 0, 1]])
ORACLE = Oracle.hiding(H)


def provider(module):
    is_required = os.environ.get("WEYLHSP_PROVIDERS") == "required"
    return importlib.import_module(module) if is_required else pytest.importorskip(module)


def test_the_main_job_on_whichever_qiskit_is_installed(cli):
    assert cli("solve", "--p", 3, "--n", 2, "--generator", "1 0|2 1|1", "--json").json["complete"]
    subgroup = WeylHeisenbergGroup(3, 1).subgroup([[1, 2, 2]])
    circuit = round_circuit(Oracle.hiding(subgroup), dynamic=True, reuse_label=True)
    loaded = qasm2.loads(export(circuit).decode())
    assert (
        recover(AerSimulator().run(loaded, shots=200, seed_simulator=0).result(), circuit).subgroup
        == subgroup
    )
    line = [[q, q + 1] for q in range(7)]
    backend = GenericBackendV2(8, coupling_map=line, control_flow=True, seed=0)
    assert solve(ORACLE, engine=backend, seed=0, max_rounds=192).subgroup == H


def on_braket(source, shots):
    devices = provider("braket.devices")
    from braket.ir.openqasm import Program

    return devices.LocalSimulator().run(Program(source=source), shots=shots).result()


@pytest.mark.parametrize(
    ("p", "generators", "copies"), [(2, [[1, 0, 1]], 2), (3, [[1, 2, 0], [0, 0, 1]], 1)]
)
def test_braket_runs_an_export_unchanged(cli, tmp_path, monkeypatch, p, generators, copies):
    monkeypatch.chdir(tmp_path)
    problem = ["--p", p, "--n", 1, *(f"--generator={'|'.join(map(str, g))}" for g in generators)]
    cli(
        "export",
        "round",
        *problem,
        "--copies",
        copies,
        "--format",
        "braket",
        "-o",
        "r.qasm",
        "--manifest",
        "m.json",
    )
    result = on_braket((tmp_path / "r.qasm").read_text(), 300)
    from braket.task_result import GateModelTaskResult

    saved = GateModelTaskResult(
        measurements=result.measurements.tolist(),
        measuredQubits=result.measured_qubits,
        taskMetadata=result.task_metadata,
        additionalMetadata=result.additional_metadata,
    )
    (tmp_path / "results.json").write_text(saved.json())
    found = cli("recover", "results.json", "--manifest", "m.json", *problem, "--json").json
    assert (found["generators"], found["evidence"]["agreeing"]) == (
        generators,
        found["evidence"]["rows"],
    )
    expected = recover(result, "m.json")
    assert recover(result.measurement_counts, "m.json", bit_order="braket") == expected
    assert expected.evidence.shots == 300


def test_a_job_on_braket(tmp_path):
    paths = export_job(hardware_job(ORACLE, seed=0), tmp_path / "job", format="braket")
    assert all("barrier" in path.read_text() for path in paths)
    results = [on_braket(path.read_text(), 16) for path in paths]
    found = recover(results, tmp_path / "job/manifest.json")
    assert (found.span, found.span_is_complete, max(found.evidence.bit_errors)) == (
        ((1, 0),),
        True,
        0,
    )


def test_brakets_results_show_that_the_barriers_were_missing(tmp_path):
    job = hardware_job(ORACLE, seed=0)
    written = job.manifest
    paths = export_job(job, tmp_path, format="braket", barriers=False)
    found = recover([on_braket(path.read_text(), 16) for path in paths], written)
    assert (found.span_is_complete, "without barriers" in found.notes[0]) == (False, True)


def test_a_job_on_cirq_needs_the_users_word(tmp_path):
    cirq = provider("cirq")
    from cirq.contrib.qasm_import import circuit_from_qasm

    job = hardware_job(ORACLE, seed=0)
    written, simulator = job.manifest, cirq.Simulator(seed=0)
    paths = export_job(job, tmp_path, format="cirq")
    results = [simulator.run(circuit_from_qasm(p.read_text()), repetitions=16) for p in paths]
    found = [recover(results, written, trust_controls=trust) for trust in (False, True)]
    assert [result.span_is_complete for result in found] == [False, True]


@pytest.mark.parametrize("dynamic", [False, True])
def test_cirq_loads_and_runs_an_export(dynamic):
    cirq = provider("cirq")
    from cirq.contrib.qasm_import import circuit_from_qasm

    circuit = round_circuit(ORACLE, dynamic=dynamic)
    loaded = circuit_from_qasm(export(circuit, format="cirq").decode())
    found = recover(cirq.Simulator(seed=0).run(loaded, repetitions=60), circuit, oracle=ORACLE)
    assert (found.subgroup, found.evidence.agreeing) == (H, found.evidence.rows)


def test_iqm():
    iqm = provider("iqm.qiskit_iqm.fake_backends.fake_garnet")
    result = solve(ORACLE, engine=iqm.IQMFakeGarnet(), seed=0, max_rounds=1024)
    assert (result.subgroup, result.complete) == (H, True)


def test_aqt(tmp_path):
    aqt = provider("qiskit_aqt_provider")
    backend = aqt.AQTProvider().offline.ideal()
    result = solve(
        ORACLE, engine=backend, seed=0, max_rounds=512, save_counts=tmp_path / "run.json"
    )
    assert (result.subgroup, most_shots(backend)) == (H, 2000)
    saved = json.loads((tmp_path / "run.json").read_text())
    assert (saved["pending"], saved["job"]["has_barriers"]) == (None, False)
    sampler = provider("qiskit_aqt_provider.primitives").AQTSampler(backend=backend)
    assert solve(ORACLE, engine=sampler, seed=0, max_rounds=256).subgroup == H
