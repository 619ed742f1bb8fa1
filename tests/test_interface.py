"""A program written against any stored interface must still work."""

import importlib
import json
from pathlib import Path

import pytest

import weylhsp_qiskit

import interface

STORED = sorted((Path(__file__).parent / "stored/interface").glob("*.json"))
NOW = json.loads(json.dumps(interface.names() | interface.flags()))


def takes_the_same_calls(old, new):
    positional = [p for p in old if p[1] != "KEYWORD_ONLY"]
    defaults, known = {name: default for name, _, default in new}, {p[0] for p in old}
    return (
        [p[:2] for p in positional] == [p[:2] for p in new[: len(positional)]]
        and all(name in defaults and value in (None, defaults[name]) for name, _, value in old)
        and all(default is not None for name, default in defaults.items() if name not in known)
    )


def takes_the_same_values(old, new):
    return (
        (old["nargs"], old["default"]) == (new["nargs"], new["default"])
        and new["required"] <= old["required"]
        and (new["choices"] is None or set(old["choices"] or [None]) <= set(new["choices"]))
    )


def breaks(stored, now):
    for name, old in stored.items():
        fits = takes_the_same_values if isinstance(old, dict) else takes_the_same_calls
        if name not in now or (old is not None and not fits(old, now[name])):
            yield name
    for name, new in now.items():
        is_old_command = f"{name.split()[0]} --help" in stored
        if is_old_command and name not in stored and new["required"]:
            yield name


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_no_released_name_parameter_or_flag_is_dropped(path):
    assert list(breaks(json.loads(path.read_text()), NOW)) == []


def test_every_public_name_is_pinned():
    pinned = {name for path in STORED for name in json.loads(path.read_text())}
    assert NOW.keys() - pinned == set(), "store a new file from tests/interface.py"


def test_a_break_is_noticed():
    solve, engine = NOW["weylhsp_qiskit.solve"], NOW["solve --engine"]
    changes = [
        ("weylhsp_qiskit.solve", solve[:1] + solve[2:]),
        ("weylhsp_qiskit.solve", [*solve, ["extra", "KEYWORD_ONLY", None]]),
        ("weylhsp_qiskit.recover", NOW["weylhsp_qiskit.recover"][::-1]),
        ("solve --engine", engine | {"choices": ["auto"]}),
        ("solve --extra", engine | {"required": True}),
    ]
    for name, changed in changes:
        assert list(breaks(NOW, NOW | {name: changed})) == [name]


@pytest.mark.parametrize(
    "name", ["codes", "digits", "gates", "methods", "plots", "qudits", "theory"]
)
def test_a_submodule_is_an_attribute_but_not_in_a_star_import(name):
    assert getattr(weylhsp_qiskit, name) is importlib.import_module(f"weylhsp_qiskit.{name}")
    assert name in dir(weylhsp_qiskit)
    assert name not in weylhsp_qiskit.__all__
