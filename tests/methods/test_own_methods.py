"""A user's generator of rows runs in the harness of the built-in methods."""

import ast
import inspect
import itertools
import re
import runpy
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from tqdm import tqdm

import weylhsp_qiskit
from weylhsp_qiskit import (
    InputError,
    Oracle,
    WeylHeisenbergGroup,
    gates,
    methods,
    qudit_round,
    solve,
)
from weylhsp_qiskit.methods.table import METHODS
from weylhsp_qiskit.qudits import QuditCircuit

from three_copies import three_copies

G = WeylHeisenbergGroup(3, 1)
H = G.subgroup([[1, 2, 2]])
F = Oracle.hiding(H)
COPY = methods.paper.copy_circuit(G)
COLUMN = methods.held.column_circuit(G, 0)
QUANTUM = [name for name, method in METHODS.items() if method.is_quantum]


def test_three_copies_take_under_forty_lines():
    assert len(Path(inspect.getfile(three_copies)).read_text(encoding="utf-8").splitlines()) < 40


@pytest.mark.parametrize(("p", "engine"), [(3, "aer"), (2, "stabilizer"), (5, "stabilizer")])
def test_three_copies_find_every_subgroup(p, engine):
    for seed, hidden in enumerate(WeylHeisenbergGroup(p, 1).subgroups()):
        result = solve(Oracle.hiding(hidden), method=three_copies, engine=engine, seed=seed)
        assert (result.subgroup, result.engine, result.method) == (hidden, engine, "three_copies")


def test_three_copies_take_three_queries_a_row_on_a_hundred_qudits():
    hidden = WeylHeisenbergGroup(1009, 100).random_subgroup(50, seed=0)
    result = solve(Oracle.hiding(hidden), method=three_copies, seed=0)
    assert result.subgroup == hidden
    assert result.quantum_queries == result.samples.num_rounds == pytest.approx(3 * 151, rel=0.02)
    assert (result.samples.row_rounds % 3 == 2).all()


def test_the_papers_file_imports_only_public_names_and_a_copy_of_it_solves():
    path = inspect.getfile(methods.paper)
    public = re.findall(
        r"(?m)^[\w.]+", (Path(__file__).parents[1] / "stored/interface.txt").read_text()
    )
    imports = [
        n
        for n in ast.walk(ast.parse(Path(path).read_text("utf-8")))
        if isinstance(n, ast.ImportFrom)
    ]
    own = [
        f"{n.module}.{a.name}" for n in imports for a in n.names if n.level or "weylhsp" in n.module
    ]
    assert own and set(own) <= {*public, "weylhsp_qiskit.gates"}
    result = solve(F, method=runpy.run_path(path, run_name="mine")["rows"], seed=0)
    assert (result.subgroup, result.method) == (H, "mine.rows")


@pytest.mark.parametrize("name", QUANTUM)
@pytest.mark.parametrize("p", [2, 5])
def test_a_built_in_generator_is_its_method_and_serves_within_another(name, p):
    rows = getattr(methods, name.replace("-", "_")).rows
    for dimension in (1, 3):
        oracle = Oracle.hiding(
            hidden := WeylHeisenbergGroup(p, 2).random_subgroup(dimension, seed=0)
        )
        run = partial(solve, oracle, engine="stabilizer", seed=0)
        assert run(method=rows) == run(method=name)
        passed_on = run(method=lambda quantum: rows(quantum))
        assert passed_on.subgroup == hidden


def test_passing_on_a_built_in_method_wastes_no_queries():
    oracle = Oracle.hiding(WeylHeisenbergGroup(7, 60).random_subgroup(60, seed=0))
    wrapped = solve(oracle, method=lambda quantum: methods.two_copy.rows(quantum), seed=0)
    assert wrapped.quantum_queries < 1.3 * solve(oracle, seed=0).quantum_queries


def test_only_the_table_names_the_methods():
    source = Path(weylhsp_qiskit.__file__).parent
    # "paper" is also a construction of the QFT.
    names = set(METHODS) - {"paper"}
    for path in source.rglob("*.py"):
        constants = (
            n.value
            for n in ast.walk(ast.parse(path.read_text("utf-8")))
            if isinstance(n, ast.Constant)
        )
        assert names.isdisjoint(constants) != (path.name in ("table.py", "migrations.py")), path


def named_in(reason):
    """Return the row and the element that a reason names."""
    row, element = re.findall(r"\(([\d |]+)\)", reason)
    return [int(d) for d in row.split()], [int(d) for d in element.replace("|", "").split()]


def test_a_wrong_row_is_named_with_the_element_that_it_cuts_off():
    def careless(quantum):
        yield from itertools.cycle([[1, 1, 0], [0, 1, 0], [0, 0, 1]])

    result = solve(F, method=careless)
    assert (result.subgroup, result.verified, result.complete) == (None, False, False)
    assert "row 2 of 'careless'" in result.reason
    assert named_in(result.reason) == ([0, 1, 0], [1, 2, 2])
    assert result.quantum_queries == 0


def forgetful(quantum):
    copy = methods.paper.copy_circuit(group := quantum.group)
    while True:
        one, two = quantum.prepare(copy), quantum.prepare(copy)
        k, l = one["k"][0], two["k"][0]
        if (both := methods.paper.pair_circuit(group, k, l)) is not None:
            both.measure(both["u"], "d")
            both.measure(both["v"], "w")
            found = quantum.combine(both, one)
            yield [*found["w"], *found["d"], methods.pair_alpha(k, l, group.p) - 1]


@pytest.mark.parametrize(("p", "engine"), [(2, "stabilizer"), (3, "aer"), (5, "stabilizer")])
def test_a_forgotten_copy_never_gives_another_subgroup(p, engine):
    hidden = WeylHeisenbergGroup(p, 2).subgroup([[1, 0, 0, 1, 1]])
    results = [
        solve(Oracle.hiding(hidden), method=forgetful, engine=engine, seed=seed)
        for seed in range(3)
    ]
    assert {result.subgroup for result in results} - {hidden} == {None}
    for result in (result for result in results if result.subgroup is None):
        row, (x1, x2, y1, y2, z) = named_in(result.reason)
        assert [x1, x2, y1, y2, z] in hidden
        zeta = z - (x1 * y1 + x2 * y2) * (p + 1) // 2
        assert np.dot(row, [x1, x2, y1, y2, zeta]) % p


def test_the_check_of_a_right_answer_is_not_counted():
    def mine(quantum):
        yield from methods.paper.rows(quantum)

    oracle = Oracle.hiding(WeylHeisenbergGroup(5, 3).random_subgroup(1, seed=0))
    own, built_in = (solve(oracle, method=method, seed=0) for method in (mine, "paper"))
    assert (own.subgroup, own.complete, own.risk) == (built_in.subgroup, True, 0)
    assert own.quantum_queries == built_in.quantum_queries
    assert "as a built-in method finds the same" in str(own)


def test_the_budget_counts_queries_and_no_handler_outlasts_it():
    def stubborn(quantum):
        while True:
            try:
                quantum.prepare(COPY)
            except Exception:
                yield [0, 0, 0]

    result = solve(F, method=stubborn, max_rounds=7)
    assert (result.subgroup, result.quantum_queries) == (None, 7)
    assert result.reason == "method 'stubborn' yielded no row in 7 queries"
    idle = solve(F, method=lambda _: itertools.repeat([0, 0, 0]))
    assert (idle.subgroup, idle.quantum_queries) == (None, 0)


def test_progress_counts_its_queries(monkeypatch):
    steps = []
    monkeypatch.setattr(tqdm, "update", lambda bar, count: bar.disable or steps.append(count))
    assert solve(F, method=three_copies, seed=0, progress=True).quantum_queries == sum(steps)


def test_a_method_may_end_once_its_rows_suffice():
    assert solve(F, method=lambda _: iter([[1, 1, 0], [2, 0, 1]])).subgroup == H


def test_what_waits_may_be_entangled_apart_or_untouched():
    def mine(quantum):
        first, last = QuditCircuit(p, a=1, idle=1, b=1, c=1), QuditCircuit(p, q=4, extra=1)
        first.append(gates.FourierGate(p), first["a"])
        first.append(gates.SumGate(p), first["a"], first["c"])
        first.append(gates.ShiftGate(p), first["b"])
        last.append(gates.SumGate(p, -1), last["q"][0], last["q"][3])
        last.append(gates.FourierGate(p), last["q"][0])
        last.measure(last["q"] + last["extra"], "all")
        for _ in range(8):
            seen.add(tuple(quantum.combine(last, quantum.prepare(first))["all"]))
        yield from methods.two_copy.rows(quantum)

    for p, engine in itertools.product((2, 3), ("aer", "stabilizer")):
        seen = set()
        solve(Oracle.hiding(WeylHeisenbergGroup(p, 1).subgroup()), method=mine, engine=engine)
        assert seen == {(0, 0, 1, 0, 0)}


def yielding(*rows):
    return lambda quantum: iter(rows)


def doing(action):
    def mine(quantum):
        while True:
            action(quantum, quantum.prepare(COPY))
        yield

    return mine


def never_returning(quantum):
    while True:
        quantum.prepare(COPY)


def never_querying(quantum):
    for _ in range(2000):
        quantum.prepare(COLUMN)
    yield from methods.two_copy.rows(quantum)


def of_another_solve():
    kept = []
    solve(F, method=doing(lambda _, copy: kept.append(copy)), max_rounds=1)
    return kept[0]


def with_label_kept(quantum, _):
    first, last = QuditCircuit(3, g=3), QuditCircuit(3, g=3)
    first.append(gates.WeylQFTGate(G), first["g"])
    last.append(gates.FourierGate(3), last["g"])
    quantum.combine(last, quantum.prepare(first))


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (5, "'classical', a Round, or a function that yields rows, not 5"),
        (lambda: None, "must take one argument"),
        (lambda quantum: [[1, 1, 0]], "must be a generator"),
        (never_returning, "must be a generator"),
        (yielding([1]), "row 1 of '<lambda>' must be a list of 3 or 2 integers, not"),
        (yielding(None), "must be a list of 3 or 2 integers"),
        (yielding([[1, 1, 0]] * 3), "must be a list of 3 or 2 integers"),
        (yielding([1, 1, 0], [1, 1]), "row 2 .* of 3 integers, as the first is"),
        (yielding([1, 0.5, 0]), "must be an integer, not 0.5"),
        (yielding(), "ended after 0 rows"),
        (yielding([1, 1, 0]), "ended after 1 row, which do"),
        (never_querying, "yielded no row in 0 queries; it must query f"),
        (doing(lambda *_: None), "yielded no row in 992 queries; if it needs more"),
        (doing(lambda q, c: [q.combine(COLUMN, c), q.combine(COLUMN, c)]), "used only once"),
        (doing(lambda q, c: q.combine(COLUMN, c, c)), "copy 2 is used twice"),
        (doing(lambda q, c: q.combine(COLUMN, of_another_solve())), "is from another"),
        (doing(lambda q, c: q.combine(COLUMN, [c])), "must be of type Copy"),
        (doing(lambda q, c: q.combine(QuditCircuit(3, y=2), c)), "fill whole registers"),
        (doing(lambda q, c: q.combine(methods.held.copy_circuit(G), c)), r"still \|0>"),
        (doing(lambda q, c: q.prepare(qudit_round(F))), "no oracle of its own"),
        (doing(lambda q, c: q.prepare(QuditCircuit(5, x=1))), "not 3 digits mod 5"),
        (doing(lambda q, c: q.prepare(COPY.draw())), "must be of type QuditCircuit"),
        (doing(with_label_kept), "changes a label"),
    ],
)
def test_a_faulty_method_gets_a_clear_error(method, message):
    with pytest.raises(InputError, match=message):
        solve(F, method=method, engine="stabilizer", seed=0)


def test_a_row_that_excludes_a_centre_that_f_confirms_is_refused():
    with pytest.raises(InputError, match="must end in 0, since H contains the centre"):
        solve(Oracle.hiding(G.subgroup([[0, 0, 1]])), method=yielding([1, 0, 1]))


def test_samples_print_their_rounds():
    lines = str(
        (result := solve(F, method="paper", engine="stabilizer", seed=0)).samples
    ).splitlines()
    samples = result.samples
    assert lines[:2] == [
        f"{len(samples.rows)} rows from {samples.num_rounds} rounds",
        "round  labels  row",
    ]
    number = samples.row_rounds[0]
    shown = re.findall(r"\d+", lines[2 + number])
    assert list(map(int, shown)) == [number, *samples.labels[number], *samples.rows[0]]
    assert any(line.endswith("none") for line in lines)
    assert "<table>" in samples._repr_html_()
