"""The manual, the notebooks and the layering stay true."""

import ast
import functools
import re
import runpy
import shlex
from pathlib import Path

import nbformat
import pytest

import weylhsp_qiskit

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LAYERS = [
    "_algebra",
    "gates",
    "_rounds",
    "_decoding _engines",
    "_solver",
    "_sweep theory plots _cli",
]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for block in blocks(page, "python"):
        names = {}
        exec(block, names)
        assert names.keys() & set(weylhsp_qiskit.__all__)


def test_the_readmes_first_command_prints_what_it_shows(cli, monkeypatch):
    monkeypatch.chdir(ROOT)
    command = blocks(PAGES[0], "sh")[0].split("/weylhsp ")[1]
    assert cli(*shlex.split(command)).out == blocks(PAGES[0], "text")[0]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\(([\w./-]+)#?([\w-]*)\)", page.read_text(encoding="utf-8")
    ):
        assert (page.parent / target).exists()
        if anchor:
            headings = re.findall(
                r"(?m)^#+ (.*)", (page.parent / target).read_text(encoding="utf-8")
            )
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_map_of_the_paper_names_real_functions_and_tests():
    rows = re.findall(
        r"\| (`.*`) \| `(\w+\.py)::(\w+)` \|", (ROOT / "docs/paper.md").read_text(encoding="utf-8")
    )
    assert len(rows) > 20
    for names, file, test in rows:
        assert f"def {test}(" in (ROOT / "tests" / file).read_text(encoding="utf-8")
        for name in re.findall(r"`([\w.]+)`", names):
            assert callable(functools.reduce(getattr, name.split("."), weylhsp_qiskit))


def test_the_api_reference_is_current_and_complete():
    page = runpy.run_path(ROOT / "docs/generate_api.py")["page"]()
    assert page == (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert "`\n\n\n" not in page, "a public name has no docstring"
    assert sorted(weylhsp_qiskit._HOMES) == sorted(weylhsp_qiskit.__all__)


def test_imports_point_one_way():
    rank = {name: level for level, names in enumerate(LAYERS) for name in names.split()}
    for path in (ROOT / "weylhsp_qiskit").glob("*/*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and path.parent.name in rank:
                source = (node.module or "").split(".")[0]
                assert node.level < 2 or rank.get(source, 0) <= rank[path.parent.name], path
                assert path.parent.name != "_algebra" or not source.startswith("qiskit"), path


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_on_the_public_api_and_has_its_outputs(path):
    stored = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert not re.search(r"\._[a-z]", "\n".join(cell.source for cell in stored))
    fresh = runpy.run_path(ROOT / "notebooks/execute.py")["executed"](path)

    def pictures(cells):
        return sum(
            "image/png" in out.get("data", {}) for c in cells for out in c.get("outputs", [])
        )

    assert pictures(fresh.cells) == pictures(stored) > 0
