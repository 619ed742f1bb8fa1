"""Write api.md from the docstrings: python docs/generate_api.py"""

from __future__ import annotations

import importlib
import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

MODULES = ["", ".gates", ".digits", ".codes", ".theory", ".plots"]
HEADING = """\
# API reference

Only the names on this page are public. `python docs/generate_api.py` writes it from the
docstrings, whose examples run with the tests.
"""
# Users get these from other calls, so their constructors are not public.
NOT_CONSTRUCTED = {
    "Cost",
    "Element",
    "Evidence",
    "Job",
    "Oracle",
    "Result",
    "Samples",
    "StateResult",
    "Subgroup",
    "SweepTable",
}


def prose(item: object) -> str:
    text = re.sub(r":(?:class|func|meth):|(?<=`)`", "", inspect.getdoc(item) or "")
    text = re.sub(
        r"(?m)^(?!>>>).*$", lambda line: re.sub(r"(?<!`)<(?=[a-z])", r"\\<", line[0]), text
    )
    return re.sub(r"(?ms)^>>> .*", lambda example: f"```pycon\n{example[0]}\n```", text)


def signature(name: str, item: object) -> str:
    parameters = [
        parameter.replace(annotation=inspect.Parameter.empty)
        for parameter in inspect.signature(item).parameters.values()
        if parameter.name != "self"
    ]
    return f"{name}{inspect.Signature(parameters)}"


def describe_class(name: str, cls: type) -> Iterator[str]:
    is_bare = name in NOT_CONSTRUCTED or issubclass(cls, Exception)
    yield f"### `{name if is_bare else signature(name, cls)}`\n\n{prose(cls)}\n"
    for member, raw in vars(cls).items():
        if member.startswith("_"):
            continue
        if isinstance(raw, property | cached_property):
            yield f"#### `{name}.{member}`\n\n{prose(raw)}\n"
        elif inspect.isroutine(raw):
            method = getattr(cls, member)
            yield f"#### `{name}.{signature(member, method)}`\n\n{prose(method)}\n"


def page() -> str:
    parts = [HEADING]
    for suffix in MODULES:
        module = importlib.import_module(f"weylhsp_qiskit{suffix}")
        parts.append(f"## `{module.__name__}`\n\n{prose(module)}\n")
        for name in module.__all__:
            item = getattr(module, name)
            if inspect.isclass(item):
                parts += describe_class(name, item)
            else:
                parts.append(f"### `{signature(name, item)}`\n\n{prose(item)}\n")
    return "\n".join(parts)


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), encoding="utf-8")
