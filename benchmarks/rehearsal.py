"""Rehearsals with noisy gates: their speed beside Aer, their agreement with it, and their reach."""

from __future__ import annotations

import argparse
import json
import math
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit import IfElseOp
from qiskit.primitives import BitArray
from qiskit.quantum_info import StabilizerState
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator, noise
from qiskit_ibm_runtime.fake_provider import FakeKingston
from routing import CASES as ROUTED

from weylhsp_qiskit import (
    LimitError,
    Oracle,
    RehearsalSampler,
    WeylHeisenbergGroup,
    codes,
    hardware_job,
    recover,
    round_circuit,
    sample_counts,
    save_subgroup,
    solve,
    transpile_round,
)
from weylhsp_qiskit.gates.steps import used_wires
from weylhsp_qiskit.hardware.routing import two_qubit_gates

from common import Targets, alike, seconds, table

HERON = FakeKingston()
CASES = {"[[4,2,2]] code": codes.from_pauli_strings(["XXXX", "ZZZZ"])}
CASES |= {name: subgroup for name, subgroup, _ in ROUTED}
SHOTS = 20_000


def routed(name: str) -> QuantumCircuit:
    """It has no delays, for which Aer would take far longer."""
    return transpile_round(
        Oracle.hiding(CASES[name]), HERON, seed=1, dynamic=True, decoupling=False
    )


def speed(targets: Targets) -> None:
    """Our time includes scheduling and planning. Aer's is the better with and without branching."""
    sample_counts(round_circuit(Oracle.hiding(CASES["(3, 1)"])), 1, noise="ions")
    aer, ours, rows = AerSimulator.from_backend(HERON), {}, []
    on_aer = {"Five-qubit code": (1, 1000), "(3, 1)": (256, 10)}
    for name in CASES:
        circuit = routed(name)
        ours[name] = seconds(lambda c=circuit: sample_counts(c, SHOTS, noise=HERON)) / SHOTS
        rows.append([name, len(used_wires(circuit)), f"{ours[name] * 1e6:,.0f} µs"])
        if name in on_aer:
            shots, least = on_aer[name]
            theirs = (
                min(
                    seconds(
                        lambda c=circuit, b=branching, shots=shots: (
                            aer.run(c, shots=shots, shot_branching_enable=b).result().get_counts()
                        )
                    )
                    for branching in {False, shots > 1}
                )
                / shots
            )
            ratio = theirs / ours[name]
            rows[-1] += [f"{theirs:.3g} s", f"{ratio:,.0f}", targets(ratio >= least)]
    table(["Round", "Qubits", "A shot", "On Aer", "Ratio", "Target"], rows)
    ratio = ours["Steane code"] / ours["Five-qubit code"]
    print(f"Steane's over the five-qubit code's: {ratio:.2f}, {targets(ratio <= 20)}")


def command(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "weylhsp_qiskit", *map(str, arguments)]


def watched(*arguments: object) -> tuple[dict, float, float]:
    """Return a command's answer, its seconds, and the most megabytes of all its processes."""
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as output:
        process = psutil.Popen(command(*arguments, "--seed", 1, "--json"), stdout=output)
        while process.poll() is None:
            try:
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            except psutil.NoSuchProcess:
                continue
            time.sleep(0.05)
        output.seek(0)
        return json.load(output), time.perf_counter() - start, peak / 1e6


def solves(targets: Targets, folder: Path) -> None:
    rows = []
    for name, subgroup in CASES.items():
        save_subgroup(subgroup, path := folder / "problem.json")
        answer, took, peak = watched("solve", path, "--noise", "FakeKingston")
        is_right = answer["complete"] and subgroup.group.subgroup(answer["generators"]) == subgroup
        rows.append(
            [
                name,
                f"{took:.0f} s",
                f"{peak:,.0f} MB",
                targets(is_right and took < 120 and peak < 4000),
            ]
        )
    table(["weylhsp solve", "Time", "Peak memory", "Right, complete, < 2 minutes, < 4 GB"], rows)


def as_bits(counts: dict[str, int], circuit: QuantumCircuit) -> np.ndarray:
    joined = {key.replace(" ", ""): count for key, count in counts.items()}
    return BitArray.from_counts(joined, circuit.num_clbits).to_bool_array("little")


def agreement(targets: Targets) -> None:
    model = noise.NoiseModel()
    model.add_all_qubit_quantum_error(noise.depolarizing_error(0.005, 2), ["cx"])
    model.add_all_qubit_quantum_error(noise.pauli_error([("X", 0.02), ("I", 0.98)]), ["reset"])
    model.add_all_qubit_readout_error([[0.99, 0.01], [0.04, 0.96]])
    # The usual rates are too low for these shots to tell them from no noise.
    ions = "ions,two_qubit:0.005,memory:0.002"
    qubit = WeylHeisenbergGroup(2, 1).subgroup([[1, 0, 1]])
    two, rows = WeylHeisenbergGroup(2, 2).subgroup([[1, 0, 0, 1, 1]]), []
    for name, subgroup, shots in (
        ("(2, 1)", qubit, 20_000),
        ("(2, 2)", two, 4000),
        ("(3, 1)", CASES["(3, 1)"], 2000),
    ):
        circuit = round_circuit(Oracle.hiding(subgroup), dynamic=True)
        for device, kind in (("FakeKingston", HERON), (ions, ions), ("A Pauli model", model)):
            ours, theirs = (
                as_bits(sample_counts(circuit, count, noise=kind, engine=engine, seed=1), circuit)
                for engine, count in (("auto", 10 * SHOTS), ("aer", shots))
            )
            clean = as_bits(sample_counts(circuit, 10 * SHOTS, noise="readout:0"), circuit)
            rows.append(
                [name, device, shots, targets(alike(ours, theirs)), not alike(clean, theirs)]
            )
    table(["Dynamic round", "Noise", "Shots on Aer", "Alike", "Told from no noise"], rows)


def twirling() -> None:
    """Compare with Aer's exact relaxation on Qiskit's own schedule, for static circuits."""
    rows, aer = [], AerSimulator.from_backend(HERON)
    for name, subgroup, method in (
        ("(2, 1), two copies", WeylHeisenbergGroup(2, 1).subgroup([[1, 0, 1]]), "two-copy"),
        ("(3, 1), one copy", CASES["(3, 1)"], "one-copy"),
    ):
        oracle = Oracle.hiding(subgroup)
        circuit = transpile_round(
            oracle, HERON, seed=1, method=method, dynamic=False, decoupling=False
        )
        timed = transpile(
            circuit, HERON, optimization_level=0, layout_method="trivial", scheduling_method="alap"
        )
        used = {timed.qubits[wire] for wire in used_wires(circuit)}
        timed.data = [s for s in timed.data if s.name != "delay" or s.qubits[0] in used]
        exact = aer.run(timed, shots=SHOTS // 5, seed_simulator=1).result().get_counts()
        # Aer's model has neither a detuning nor ZZ.
        relaxing = RehearsalSampler(HERON.target, t2_star=math.inf, zz=0)
        ours = sample_counts(circuit, SHOTS, noise=relaxing, seed=1)
        found = (recover(counts, circuit, oracle=oracle).evidence for counts in (ours, exact))
        rows.append([name, *(f"{e.lone_signal:.3f} ± {e.lone_error:.3f}" for e in found)])
    table(["Static round", "Signal", "With exact relaxation"], rows)


def noiseless(targets: Targets) -> None:
    perfect, rows = Target(num_qubits=HERON.num_qubits), []
    for name in ("rz", "sx", "x", "cz", "measure", "reset"):
        perfect.add_instruction(
            HERON.target.operation_from_name(name), dict.fromkeys(HERON.target[name])
        )
    perfect.add_instruction(IfElseOp, name="if_else")
    for name, subgroup in CASES.items():
        circuit = routed(name)
        result = recover(
            sample_counts(circuit, SHOTS, noise=perfect), circuit, oracle=Oracle.hiding(subgroup)
        )
        found = result.evidence
        wrong = found.rows - found.agreeing + found.invalid_digits + found.inconsistent
        rows.append([name, found.rows, wrong, targets(result.subgroup == subgroup and not wrong)])
    table(["Without noise", "Rows", "Wrong", "Target"], rows)


def states() -> dict[str, tuple[QuantumCircuit, int]]:
    """Return each with the number of its generators."""
    ghz, cluster, rng = QuantumCircuit(20), QuantumCircuit(30), np.random.default_rng(0)
    ghz.h(0)
    ghz.cx(range(19), range(1, 20))
    cluster.h(range(30))
    for first in (0, 1):
        cluster.cz(range(first, 29, 2), range(first + 1, 30, 2))
    fan, scrambled = QuantumCircuit(20), QuantumCircuit(20)
    fan.h(0)
    fan.t(0)
    fan.cx(0, range(1, 20))
    for _ in range(12):
        for qubit in range(18):
            scrambled.u(*6 * rng.random(3), qubit)
        scrambled.cx(*rng.permutation(18).reshape(2, -1).tolist())
    scrambled.cx([0, 1], [18, 19])
    return {
        "GHZ, 20": (ghz, 20),
        "Cluster, 30": (cluster, 30),
        "Fan-out with a T gate, 20": (fan, 19),
        "Random gates, 20": (scrambled, 2),
    }


def learning(targets: Targets, folder: Path) -> None:
    rows, path = [], folder / "state.qasm"
    for name, (circuit, generators) in states().items():
        path.write_text(qasm2.dumps(circuit))
        is_clifford = generators == circuit.num_qubits
        for device in ("FakeKingston", "ions") if is_clifford else (None,):
            answer, took, peak = watched("learn", path, *(["--noise", device] if device else []))
            members = len(answer["members" if device else "stabilizers"])
            is_right = members == generators
            if answer["complete"] and is_clifford:
                wanted = codes.from_qiskit(StabilizerState(circuit))
                is_right = codes.from_pauli_strings(answer["stabilizers"]) == wanted
            met = targets(peak < 2000 and (is_right if answer["complete"] else bool(device)))
            found = f"{members} of {generators}"
            rows.append(
                [name, device, found, answer["complete"], f"{took:.0f} s", f"{peak:,.0f} MB", met]
            )
    table(["State, qubits", "Noise", "Members", "Complete", "Time", "Peak memory", "Target"], rows)


def stopping(targets: Targets, folder: Path) -> None:
    rows, five = [], Path(__file__).parents[1] / "circuits/problems/five-qubit.txt"
    (path := folder / "state.qasm").write_text(qasm2.dumps(states()["Random gates, 20"][0]))
    for name, arguments in {
        "learn": ["learn", path, "--engine", "aer"],
        "solve, rehearsed": ["solve", "--p=5", "--n=1", "--generator=1|3|2", "--noise=FakeTorino"],
        "solve, on Aer": ["solve", five, "--noise", "FakeKingston", "--engine", "aer"],
    }.items():
        process = subprocess.Popen(
            command(*arguments, "--seed", 1), stderr=subprocess.PIPE, text=True
        )
        notice = next((line.strip() for line in process.stderr if "will take" in line), "")
        time.sleep(4)
        process.send_signal(signal.SIGINT)
        took = seconds(process.wait)
        rows.append(
            [name, notice, f"{took:.1f} s", targets(took < 2 and process.returncode == 130)]
        )
    table(["Command", "It says", "Stops after", "< 2 s"], rows)


# A shot of these takes tens of milliseconds, and they need tens of thousands.
TOO_SLOW = {(3, 2, "paper", "FakeKingston"), (5, 1, "paper", "FakeKingston")}


def reach_of(subgroup, method: str, device: str) -> list[object]:
    oracle, sampler = Oracle.hiding(subgroup), RehearsalSampler(device)
    circuit, pairs = transpile_round(oracle, sampler, seed=1, method=method), ""
    form = "dynamic" if circuit.has_control_flow_op() else "static"
    sizes = [form, len(used_wires(circuit)), two_qubit_gates(circuit)]
    if (subgroup.group.p, subgroup.group.n, method, device) in TOO_SLOW:
        return [*sizes, "not run", "not run"]
    try:
        result = solve(oracle, method=method, noise=sampler, seed=1, max_rounds=2**15)
        if method != "one-copy":
            job = hardware_job(oracle, sampler, method=method, dynamic=form == "dynamic", seed=1)
            counts = sample_counts(job, SHOTS // 20, noise=sampler, seed=1)
            found = recover(counts, job, oracle=oracle).evidence
            pairs = "none" if found.pair_signal is None else f"{found.pair_signal:.2f}"
            pairs += "*" * found.two_copy_seen
    except LimitError:
        return [*sizes, "too large", ""]
    assert result.subgroup in (None, subgroup)
    spent = result.evidence.shots + result.evidence.controls
    return [*sizes, f"{spent:,}" if result.complete else "none", pairs]


def reach() -> None:
    """A star marks a signal with which the two-copy measurement is seen to work."""

    def cells(subgroup, method: str) -> list[str]:
        figures = (reach_of(subgroup, method, device) for device in ("FakeKingston", "ions"))
        return [
            " / ".join(map(str, both)) if any(both) else "" for both in zip(*figures, strict=True)
        ]

    rows = (
        [name, method, *cells(subgroup, method)]
        for name, subgroup in CASES.items()
        for method in ("one-copy", "pairs", "two-copy", "paper")
    )
    table(["Case", "Method", "Form", "Qubits", "Two-qubit gates", "Shots", "Pairs' signal"], rows)


def main() -> None:
    targets = Targets()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        parts = {
            "speed": lambda: speed(targets),
            "solves": lambda: solves(targets, folder),
            "agreement": lambda: agreement(targets),
            "twirling": twirling,
            "noiseless": lambda: noiseless(targets),
            "learning": lambda: learning(targets, folder),
            "stopping": lambda: stopping(targets, folder),
            "reach": reach,
        }
        parser = argparse.ArgumentParser(description=__doc__)
        parser.add_argument("--only", nargs="+", choices=parts, default=parts)
        for part in parser.parse_args().only:
            parts[part]()
    targets.finish()


if __name__ == "__main__":
    main()
