"""The manual, the notebooks and the layering stay true."""

import ast
import functools
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from collections import Counter
from glob import glob
from pathlib import Path

import pytest

import weylhsp_qiskit

import paper_map

ROOT = Path(__file__).parents[1]
MODULES = "codes", "digits", "gates", "methods", "plots", "qudits", "theory"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run_in_order(page, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "circuits/problems", "circuits/problems")
    examples = re.findall(r"(?ms)^```(python|sh)\n(.*?)^```", page.read_text(encoding="utf-8"))
    for language, block in examples:
        if language == "python":
            exec(block, {})
        for command in re.findall(r"(?m)^weylhsp (.*)", block):
            words = [w for word in shlex.split(command) for w in sorted(glob(word)) or [word]]
            assert cli(*words).status == 0, command


def test_every_public_name_has_a_docstring():
    modules = [getattr(weylhsp_qiskit, m) for m in MODULES]
    for module in [weylhsp_qiskit, *modules]:
        for name in module.__all__:
            item = getattr(module, name)
            assert (item.__name__.rpartition(".")[2], bool(item.__doc__)) == (name, True)


def test_the_reference_lists_every_public_name_once_with_solve_first():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    listed = re.findall(r"\.\. auto\w+:: (?:weylhsp_qiskit\.)?(\w+)$", page, re.MULTILINE)
    wanted = [*weylhsp_qiskit.__all__, *MODULES]
    assert (sorted(listed), listed[0]) == (sorted(wanted), "solve")


def test_every_public_gate_is_drawn():
    page = (ROOT / "docs/decompositions.md").read_text(encoding="utf-8")
    assert set(re.findall(r"`(\w+Gate)\b", page)) == set(weylhsp_qiskit.gates.__all__)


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
    page = (ROOT / "docs/paper.md").read_text(encoding="utf-8")
    rows = dict(re.findall(r"(?m)^\| \w \| (.*) \| (`.*`) \|$", page))
    assert len(rows) > 20 and rows.keys() == paper_map.TESTS.keys()
    for statement, names in rows.items():
        file, test = paper_map.TESTS[statement]
        assert f"def {test}(" in (ROOT / "tests" / file).read_text(encoding="utf-8")
        for name in re.findall(r"`([\w.]+)`", names):
            assert callable(functools.reduce(getattr, name.split("."), weylhsp_qiskit))


def test_the_list_of_long_cases_names_real_tests():
    _, *lines = (ROOT / "tests/long.txt").read_text(encoding="utf-8").splitlines()
    for line in lines:
        file, test = line.partition("[")[0].split("::")
        assert f"def {test}(" in (ROOT / "tests" / file).read_text(encoding="utf-8")


def test_imports_point_one_way():
    command = [Path(sys.executable).with_name("lint-imports"), "--no-cache"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_the_architecture_page_lists_every_folder():
    source = ROOT / "weylhsp_qiskit"
    folders = {path.parent.name for path in source.glob("*/__init__.py")}
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    assert folders <= set(re.findall(r"(?m)^\| `(\w+)` \|", page))


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_on_the_public_api_and_has_its_outputs(path):
    import nbformat  # Only the dev extra has it.

    stored = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert not re.search(r"\._[a-z]", "\n".join(cell.source for cell in stored))
    fresh = runpy.run_path(ROOT / "notebooks/execute.py")["executed"](path)

    def pictures(cells):
        return sum(
            "image/png" in out.get("data", {}) for c in cells for out in c.get("outputs", [])
        )

    assert pictures(fresh.cells) == pictures(stored) > 0


def test_the_scripts_import_only_names_that_exist():
    scripts = [
        path
        for folder in ("benchmarks", "circuits", "docs")
        for path in (ROOT / folder).rglob("*.py")
        if ".venv" not in path.relative_to(ROOT).parts
    ]
    nodes = (node for path in scripts for node in ast.walk(ast.parse(path.read_text("utf-8"))))
    own = [n for n in nodes if isinstance(n, ast.ImportFrom) and n.module.startswith("weylhsp")]
    assert own
    for node in own:
        exec(ast.unparse(node), {})


def test_no_two_classes_share_a_name():
    sources = [path.read_text("utf-8") for path in (ROOT / "weylhsp_qiskit").rglob("*.py")]
    classes = Counter(re.findall(r"(?m)^class _?(\w+)", "\n".join(sources)))
    assert [name for name, count in classes.items() if count > 1] == []


def test_the_readme_shows_the_subgroup_that_it_prints(capsys):
    exec(blocks(PAGES[0], "python")[0], {})
    assert blocks(PAGES[0], "text")[1] == capsys.readouterr().out


def test_a_noiseless_solve_does_not_import_the_decoders_statistics():
    """They would add half a second to a command that takes two."""
    script = (
        "import sys; from weylhsp_qiskit import Oracle, WeylHeisenbergGroup, solve;"
        "solve(Oracle.hiding(WeylHeisenbergGroup(2, 1).subgroup()), engine='stabilizer');"
        "sys.exit('scipy.stats' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
