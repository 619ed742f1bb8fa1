"""Every public function and command, on a small and a large input.

A function's floor is the time to pickle what it takes and gives, which touches those data once. A
plot's is that of empty axes, and a command's that of importing Qiskit and Aer.
"""

from __future__ import annotations

import inspect
import tempfile
from collections.abc import Iterator
from functools import cached_property, partial

import cloudpickle
import matplotlib.pyplot as plt
import stim
from qiskit_ibm_runtime.fake_provider import FakeKingston

import weylhsp_qiskit as w
from weylhsp_qiskit import Oracle, WeylHeisenbergGroup, codes, digits, plots, theory

from common import cpu_seconds, python_seconds


def oracle_at(p: int, n: int) -> Oracle:
    return Oracle.hiding(WeylHeisenbergGroup(p, n).random_subgroup((n + 1) // 2, seed=0))


class Inputs:
    """What the calls take at one size. Each is made when it is first asked for."""

    def __init__(self, p: int, n: int) -> None:
        self.p, self.n = p, n
        self.G = WeylHeisenbergGroup(p, n)
        self.H = self.G.random_subgroup((n + 1) // 2, seed=0)
        self.f = Oracle.hiding(self.H)
        self.g = self.H.generators[0]

    round = cached_property(lambda s: w.round_circuit(s.f))
    counts = cached_property(lambda s: w.sample_counts(s.round, 20 * s.n + 300, seed=0))
    noisy = cached_property(lambda s: w.solve(s.f, noise=0.1, seed=0))
    result = cached_property(lambda s: w.solve(s.f, seed=0))
    rows = cached_property(lambda s: w.recover(s.counts, s.round).samples.rows)
    job = cached_property(lambda s: w.hardware_job(s.f, seed=0))
    job_counts = cached_property(lambda s: w.sample_counts(s.job, 64, noise=0.1, seed=0))
    backend = cached_property(lambda _: FakeKingston())
    routed = cached_property(lambda s: w.transpile_round(s.f, s.backend, 0, decoupling=False))
    table = cached_property(lambda s: w.sweep(s.p, range(1, s.n + 1), trials=3))
    tableau = cached_property(lambda s: stim.Tableau.random(s.n))
    code = cached_property(lambda s: codes.from_stim(s.tableau.to_stabilizers()))
    ket = cached_property(lambda s: digits.basis_state(s.p, [1] * s.n))

    @cached_property
    def file(self) -> str:
        w.save_subgroup(self.H, name := f"h_{self.p}_{self.n}.json")
        return name


def repetition(n: int) -> list[list[int]]:
    return [[int(j in (i, i + 1)) for j in range(n)] for i in range(n - 1)]


def export_job(job):
    return w.export_job(job, tempfile.mkdtemp(dir="."))


WIDE, MEDIUM, DEVICE = ((3, 1), (3, 300)), ((3, 1), (5, 12)), ((2, 1), (3, 2))
CODES, LISTED = ((2, 4), (2, 500)), ((3, 1), (5, 2))
# For each function: its two sizes, and its arguments.
CALLS = {
    w.abelian_stage_circuit: (WIDE, lambda s: (s.f, s.H.projection)),
    w.check_hardware_rules: (WIDE, lambda s: (s.round,)),
    w.cost: (WIDE, lambda s: (s.round,)),
    w.decode_rows: (WIDE, lambda s: (s.G, s.rows)),
    w.decouple: (DEVICE, lambda s: (s.routed, s.backend)),
    w.export: (MEDIUM, lambda s: (s.round,)),
    export_job: (((3, 1), (3, 6)), lambda s: (s.job,)),
    w.hardware_job: (((3, 1), (3, 30)), lambda s: (s.f,)),
    w.learn: (((2, 4), (2, 200)), lambda s: (s.tableau.to_circuit(),)),
    w.learning_job: (((2, 4), (2, 50)), lambda s: (s.tableau.to_circuit(),)),
    w.load_subgroup: (WIDE, lambda s: (s.file,)),
    w.qudit_round: (WIDE, lambda s: (s.f,)),
    w.recover: (WIDE, lambda s: (s.counts, s.round)),
    w.round_circuit: (WIDE, lambda s: (s.f,)),
    w.sample_counts: (WIDE, lambda s: (s.round, 1000)),
    w.save_subgroup: (WIDE, lambda s: (s.H, "saved.json")),
    w.solve: (WIDE, lambda s: (s.f,)),
    w.solve_cost: (WIDE, lambda s: (s.H,)),
    w.subgroup_from_rows: (WIDE, lambda s: (s.G, s.rows)),
    w.sweep: (MEDIUM, lambda s: (s.p, s.n)),
    w.transpile_round: (DEVICE, lambda s: (s.f, s.backend, 0)),
    codes.from_check_matrix: (CODES, lambda s: (codes.to_check_matrix(s.code)[0],)),
    codes.from_css: (CODES, lambda s: ([[1] * s.n], repetition(s.n))),
    codes.from_pauli_strings: (CODES, lambda s: (codes.to_pauli_strings(s.code),)),
    codes.from_qiskit: (CODES, lambda s: (codes.to_pauli_list(s.code),)),
    codes.from_stim: (CODES, lambda s: (s.tableau.to_stabilizers(),)),
    digits.amplitudes: (((3, 1), (3, 10)), lambda s: (s.p, s.ket)),
    digits.basis_state: (WIDE, lambda s: (s.p, [1] * s.n)),
    digits.from_counts: (WIDE, lambda s: (s.p, {k[2:]: c for k, c in s.counts.items()})),
    digits.state_index: (WIDE, lambda s: (s.p, [1] * s.n)),
    plots.gate_cost: (((3, 1), (31, 1)), lambda s: ([2, s.p],)),
    plots.phase_space: (LISTED, lambda s: (s.result,)),
    plots.qudit_diagram: (MEDIUM, lambda s: (w.gates.UAlphaGate(s.G, 2),)),
    plots.round_diagram: (WIDE, lambda s: (s.round,)),
    plots.signal_and_control: (DEVICE, lambda s: (s.job_counts, s.job)),
    theory.are_conjugate: (WIDE, lambda s: (s.H, s.H)),
    theory.center: (WIDE, lambda s: (s.G,)),
    theory.commutator: (WIDE, lambda s: (s.g, s.g)),
    theory.conjugacy_class: (WIDE, lambda s: (s.g,)),
    theory.matrix_realization: (WIDE, lambda s: (s.g,)),
    theory.phi_alpha: (WIDE, lambda s: (s.g, 2)),
    theory.sampled_law: (
        LISTED,
        lambda s: (s.G, w.sample_counts(theory.strong_sampling_circuit(s.f), 1000)),
    ),
}
FOR_A_CODE = "to_check_matrix to_pauli_list to_pauli_strings to_stabilizer_state to_stim"
FOR_A_SUBGROUP = (
    "annihilator conjugating_element label_law normalizer standard_conjugate symplectic_complement"
)
for module, names, sizes, argument in (
    (codes, FOR_A_CODE, CODES, "code"),
    (plots, "candidates label_frequencies", WIDE, "result"),
    (plots, "noisy_scores pair_signals", DEVICE, "noisy"),
    (plots, "queries success", MEDIUM, "table"),
    (theory, FOR_A_SUBGROUP, WIDE, "H"),
    (theory, "conjugates coset_state strong_sampling_law weak_sampling_law", LISTED, "H"),
    (theory, "conjugacy_classes irreps", LISTED, "G"),
    (theory, "coset_state_circuit strong_sampling_circuit weak_sampling_circuit", WIDE, "f"),
):
    for name in names.split():
        CALLS[getattr(module, name)] = sizes, lambda s, given=argument: (getattr(s, given),)
COMMANDS = {
    "solve": ("--p 3 --n 1 --random 1", "--p 3 --n 1000 --random 500"),
    "learn": ("ghz_4.stim", "ghz_400.stim"),
    "export job": ("--p 3 --n 1 --random 1 -o small", "--p 3 --n 4 --random 2 -o large"),
    "recover": ("small --noise ions --shots 32", "small --noise ions --shots 8000"),
    "cost solve": ("--p 3 --n 1 --random 1", "--p 65537 --n 30 --random 15"),
    "sweep": ("--p 3 --n 1", "--p 3 31 --n 10 100"),
}


def _require_all_are_listed() -> None:
    public = (getattr(m, name) for m in (w, codes, digits, plots, theory) for name in m.__all__)
    listed = {function.__name__ for function in CALLS}
    if missing := {f.__name__ for f in public if inspect.isfunction(f)} - listed:
        raise SystemExit(f"these functions are not timed: {sorted(missing)}")


def _call(function, arguments):
    result = function(*arguments)
    plt.close("all")
    return list(result) if isinstance(result, Iterator) else result


def every_call(only: str) -> Iterator[tuple[str, str, float, float]]:
    _require_all_are_listed()
    inputs = {size: Inputs(*size) for sizes, _ in CALLS.values() for size in sizes}
    for function, (sizes, arguments_of) in CALLS.items():
        for size in sizes if only in function.__name__ else ():
            arguments = arguments_of(inputs[size])
            work = partial(_call, function, arguments)
            floor = partial(_call, plt.subplots, ())
            if "plots" not in function.__module__:
                floor = partial(cloudpickle.dumps, (arguments, work()))
            yield function.__name__, str(size), cpu_seconds(work), cpu_seconds(floor)


def commands(only: str) -> Iterator[tuple[str, str, float, float]]:
    for n in (4, 400):
        stim.Circuit("H 0\n" + "".join(f"CX 0 {i}\n" for i in range(1, n))).to_file(f"ghz_{n}.stim")
    floor = python_seconds("-c", "import qiskit, qiskit_aer")
    for command, both in COMMANDS.items():
        for options in both if only in f"weylhsp {command}" else ():
            words = f"{command} {options} --seed 1".split()
            yield f"weylhsp {command}", options, python_seconds("-m", w.__name__, *words), floor
