"""Every public callable says what it takes, gives and raises, in Google style."""

import dataclasses
import functools
import inspect
import re

import pytest

import weylhsp_qiskit
from weylhsp_qiskit import gates

import interface

# Users get these from other calls, so their fields are described in place of a constructor.
RECEIVED = {
    "Cost",
    "Evidence",
    "qudits.Digit",
    "qudits.Snapshot",
    "Class2Element",
    "Job",
    "Member",
    "Request",
    "Result",
    "Samples",
    "StateMember",
    "StateResult",
    "SweepTable",
}
OPAQUE = {
    "Class2Subgroup",
    "InputError",
    "LimitError",
    "SignsLostWarning",
    "Subgroup",
    "methods.Copy",
    "methods.Quantum",
}
GATE_CLASSES = {f"gates.{name}" for name in gates.__all__}
GATES = GATE_CLASSES | {"Oracle.gate", "theory.SemidirectProduct.u_b_gate"}
RAISE_NOTHING = {"Element", *(f"{name}.inverse" for name in GATE_CLASSES)}
WITH_EXAMPLES = GATES | {
    "Element",
    "Oracle",
    "Oracle.from_circuit",
    "Oracle.from_function",
    "Oracle.hiding",
    "Subgroup",
    "WeylHeisenbergGroup",
    "codes.from_check_matrix",
    "codes.from_pauli_strings",
    "cost",
    "export",
    "hardware_job",
    "learn",
    "load_subgroup",
    "recover",
    "round_circuit",
    "sample_counts",
    "solve",
    "sweep",
    "theory.Irrep",
    "theory.SemidirectProduct",
}


def public_callables():
    for path in interface.names():
        _, *parts = path.split(".")
        # A dataclass field with no default is no attribute of its class.
        item = functools.reduce(lambda item, part: getattr(item, part, None), parts, weylhsp_qiskit)
        if callable(item) and not isinstance(item, weylhsp_qiskit.methods.Round):
            yield ".".join(parts), item


CALLABLES = dict(public_callables())


def sections_of(item):
    """Map each heading to the indented text below it."""
    return dict(
        re.findall(r"(?m)^(\w+):\n((?:    .*\n|\n)+)", inspect.cleandoc(item.__doc__) + "\n")
    )


def entries(section):
    return re.findall(r"(?m)^    \*{0,2}(\w+):\s+\S", section)


def fields_of(cls):
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    return {field.name for field in fields if not field.name.startswith("_")}


def assert_lists_its_fields(cls, sections):
    listed = set(entries(sections.get("Attributes", "")))
    assert fields_of(cls) - fields_of(cls.__base__) <= listed <= fields_of(cls)


def assert_describes_its_call(name, item, sections):
    signature = inspect.signature(item)
    parameters = [parameter for parameter in signature.parameters if parameter != "self"]
    assert entries(sections.get("Args", "")) == parameters
    if not inspect.isclass(item) and signature.return_annotation not in (None, "None"):
        assert "Returns" in sections
    if name in RAISE_NOTHING:
        assert "Raises" not in sections
    elif parameters:
        assert entries(sections.get("Raises", "")), "Raises is missing"


@pytest.mark.parametrize("name", CALLABLES)
def test_a_public_callable_is_documented(name):
    item = CALLABLES[name]
    assert item.__doc__
    sections = sections_of(item)
    if name in RECEIVED:
        assert_lists_its_fields(item, sections)
    elif name not in OPAQUE:
        assert_describes_its_call(name, item, sections)
    if name in GATES:
        assert "Registers" in sections
        assert "arXiv:0810.3695" in sections.get("Reference", "")
    if name in WITH_EXAMPLES:
        assert ">>> " in sections.get("Examples", "")


def test_the_lists_above_name_only_public_callables():
    assert not (RECEIVED | OPAQUE | RAISE_NOTHING | WITH_EXAMPLES) - CALLABLES.keys()
