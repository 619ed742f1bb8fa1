"""The calls that have a peer. Each yields its name and time, the peer's, and the most ratio."""

from __future__ import annotations

import ctypes
import ctypes.util
import subprocess
import sys
from functools import partial
from pathlib import Path

import cirq
import flint
import numpy as np
import stim
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeKingston
from random_circuits import random_circuit
from speed_calls import oracle_at

import weylhsp_qiskit as w
from weylhsp_qiskit import Oracle, WeylHeisenbergGroup, gates, solve
from weylhsp_qiskit.qudits import QuditCircuit

from common import ask_peer, cpu_seconds, python_seconds
from three_copies import three_copies

ROOT = Path(__file__).resolve().parents[1]


def engines():
    circuit = w.round_circuit(oracle_at(5, 2))
    auto, best = (
        cpu_seconds(partial(w.sample_counts, circuit, 1000, engine=engine))
        for engine in ("auto", "stabilizer")
    )
    yield "1,000 rounds at (5, 2)", auto, "The stabilizer engine", best, 2
    oracle = Oracle.from_function(WeylHeisenbergGroup(3, 2), oracle_at(3, 2))
    circuit = w.qudit_round(oracle)
    auto, law = cpu_seconds(partial(circuit.sample, 4096)), cpu_seconds(circuit.probabilities)
    yield "4,096 rounds of a Python function at (3, 2)", auto, "Its exact law", law, 2
    narrow = w.round_circuit(oracle_at(3, 2), dynamic=True, reuse_label=True)
    whole = transpile(narrow, basis_gates=["u", "cx", "if_else"], optimization_level=1)
    staged = cpu_seconds(partial(w.qudit_round(oracle_at(3, 2)).sample, 20, "aer"))
    plain = cpu_seconds(lambda: AerSimulator().run(whole, shots=20).result())
    yield (
        '20 rounds at (3, 2), with `engine="aer"`',
        staged,
        "Aer, on the narrowest round",
        plain,
        0,
    )


def _solve_seconds(p, n, method="two-copy"):
    oracle = oracle_at(p, n)
    return cpu_seconds(partial(solve, oracle, method=method, seed=0))


def methods():
    for p, n, method, most in ((3, 300, "paper", 20), (2, 1000, "pairs", 4)):
        ours = _solve_seconds(p, n, method)
        yield f'`"{method}"` at ({p}, {n})', ours, "The default", _solve_seconds(p, n), most
    for name, method in (
        ('`"held"`', "held"),
        ('`"four-copy"`', "four-copy"),
        ("A generator", three_copies),
    ):
        ours, odd = (_solve_seconds(p, 300, method) for p in (2, 3))
        yield f"{name} at (2, 300)", ours, "The same at p = 3", odd, 2


def _m4ri_null_space(height, width):
    m4ri = ctypes.CDLL(ctypes.util.find_library("m4ri") or sys.exit("libm4ri is not installed"))
    m4ri.mzd_init.restype = ctypes.c_void_p
    matrix = ctypes.c_void_p(m4ri.mzd_init(height, width))
    m4ri.mzd_randomize(matrix)
    m4ri.mzd_kernel_left_pluq(matrix, 0)


def large_solves():
    """The peer computes only the null space of a matrix of the samples' shape."""
    for p, n in ((3, 1000), (2**31 - 1, 500), (2, 4000)):
        shape = solve(oracle_at(p, n), seed=0).samples.rows.shape
        peer, work = "M4RI's null space", partial(_m4ri_null_space, *shape)
        if p > 2:
            rows = np.random.default_rng(0).integers(p, size=shape).tolist()
            peer, work = "FLINT's null space", flint.nmod_mat(rows, p).nullspace
        yield (
            f"A solve at ({p}, {n})",
            _solve_seconds(p, n),
            peer,
            cpu_seconds(work),
            8 if p > 2 else 100,
        )


def _clifford_circuit(p):
    """Return a circuit here, and as a peer's list of gates."""
    rng = np.random.default_rng(0)
    phase = gates.SqrtZGate() if p == 2 else gates.QuadraticPhaseGate(p)
    named = [
        ("H", gates.FourierGate(p)),
        ("CNOT", gates.SumGate(p)),
        ("S" if p == 2 else "P", phase),
    ]
    circuit, listed = QuditCircuit(p, q=100), []
    for kind in rng.integers(3, size=10_000):
        name, gate = named[kind]
        places = rng.permutation(100)[: 1 + (name == "CNOT")].tolist()
        circuit.append(gate, [circuit["q"][place] for place in places])
        listed.append([name, *places])
    circuit.measure(circuit["q"], "all")
    return circuit, listed + [["M", digit] for digit in range(100)]


def clifford_circuits():
    name = "10⁴ Clifford gates and shots on 100"
    circuit, listed = _clifford_circuit(2)
    peer = stim.Circuit("\n".join(" ".join(map(str, gate)) for gate in listed))
    theirs = cpu_seconds(lambda: peer.compile_sampler().sample(10_000))
    yield f"{name} qubits", cpu_seconds(partial(circuit.sample, 10_000)), "Stim", theirs, 10
    circuit, listed = _clifford_circuit(3)
    peer = ask_peer(
        "sdim", "run_sdim.py", {"p": 3, "qudits": 100, "gates": listed, "shots": 10_000}
    )
    ours = cpu_seconds(partial(circuit.sample, 10_000))
    yield f"{name} qutrits", ours, f"sdim {peer['version']}", peer["seconds"], 0.5


def other_circuits():
    circuit = random_circuit(3, 10, 300, seed=1, other_gates=30)
    theirs = cpu_seconds(partial(cirq.Simulator().run, circuit.to_cirq(), repetitions=1000))
    yield (
        "300 gates on ten qutrits, not all Clifford",
        cpu_seconds(partial(circuit.sample, 1000)),
        "Cirq",
        theirs,
        1,
    )


def export():
    circuit = random_circuit(3, 30, 10_000, seed=1)
    flat = qasm2.loads(w.export(circuit).decode())
    theirs = cpu_seconds(partial(qasm2.dumps, flat))
    yield (
        "`export` of 10⁴ qutrit gates",
        cpu_seconds(partial(w.export, circuit)),
        "Qiskit, on the flat circuit",
        theirs,
        1 / 20,
    )


def hardware_job():
    backend, oracle = FakeKingston(), oracle_at(3, 2)
    boxed = w.round_circuit(oracle, dynamic=True)

    def eight():
        for seed in range(8):
            transpile(boxed, backend, optimization_level=3, seed_transpiler=seed)

    ours = cpu_seconds(partial(w.hardware_job, oracle, backend, seed=0))
    yield (
        "`hardware_job` at (3, 2)",
        ours,
        "Eight of Qiskit's transpilations",
        cpu_seconds(eight),
        1,
    )


def large_csv():
    """Loading also checks that the rows commute, and reduces them. ``np.loadtxt`` only reads."""
    for p in (2, 3):
        code = WeylHeisenbergGroup(p, 2000).random_subgroup(1000, seed=0)
        np.savetxt("code.csv", code.projection, "%d", ",")
        ours = cpu_seconds(partial(w.load_subgroup, "code.csv", p=p, layout="blocks"))
        theirs = cpu_seconds(partial(np.loadtxt, "code.csv", delimiter=","))
        yield f"Loading a CSV of 1000 × 4000, p = {p}", ours, "`np.loadtxt`", theirs, 2


def first_use():
    # One of the solves may meet a pause of Python's collector, so the median counts.
    script = (
        "import time; from weylhsp_qiskit import *\n"
        "for p in (5, 2**31 - 1, 4093, 65537, 999983, 1000003, 1000033):\n"
        "    start = time.process_time()\n"
        "    solve(Oracle.hiding(WeylHeisenbergGroup(p, 1).subgroup([[1, 2, 3]])), seed=0)\n"
        "    print(time.process_time() - start)"
    )
    printed = subprocess.run([sys.executable, "-c", script], check=True, capture_output=True).stdout
    _, large, *others = map(float, printed.split())
    ours = np.median(others)
    yield "The first solve at a new p", ours, "That at 2³¹ − 1", large, round(0.1 / large, 1)
    problem = ROOT / "circuits/problems/three-qutrit.txt"
    command = "-m", w.__name__, "solve", problem, *["--p", "3", "--method", "paper", "--seed", "1"]
    times = [
        [python_seconds(*command), python_seconds("-c", "import qiskit, qiskit_aer")]
        for _ in range(7)
    ]
    ours, theirs = np.median(times, axis=0)
    yield "The README's first answer", ours, "Importing Qiskit and Aer", theirs, 2.5


def learning():
    def circuit(t_gates):
        rng, built = np.random.default_rng(0), QuantumCircuit(200)
        for step in range(2400):
            a, b = rng.permutation(200)[:2]
            built.h(a)
            built.cx(a, b)
            if step % 200 == 199 and t_gates:
                built.t(b)
        return built

    ours, plain = (cpu_seconds(partial(w.learn, circuit(t), seed=0)) for t in (True, False))
    yield (
        "`learn` on 200 qubits with 12 T gates",
        ours,
        "The same without them",
        plain,
        round(60 / plain),
    )


COMPARISONS = (
    engines,
    methods,
    large_solves,
    clifford_circuits,
    other_circuits,
    export,
    hardware_job,
    large_csv,
    first_use,
    learning,
)
