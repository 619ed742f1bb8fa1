"""Describes the public interface as data: python tests/interface.py > FILE"""

import argparse
import dataclasses
import importlib
import inspect
import json

from weylhsp_qiskit._cli.parser import build_parser

MODULES = ["", ".codes", ".digits", ".gates", ".methods", ".plots", ".qudits", ".theory"]
# Users get these from other calls, so their constructors are not public.
NOT_CONSTRUCTED = {"Copy", "Quantum", "Snapshot", "Subgroup"}


def parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("weylhsp_qiskit")]
    names = {name for base in own for name in vars(base) if not name.startswith("_")}
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    for name in sorted(names | {field.name for field in fields}):
        member = getattr(cls, name, None)
        is_method = inspect.isfunction(member) or inspect.ismethod(member)
        yield name, parameters(member) if is_method else None


def names():
    """Map each public name to its parameters, or to None if it is not called."""
    found = {}
    modules = [importlib.import_module(f"weylhsp_qiskit{suffix}") for suffix in MODULES]
    for module in modules:
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            modules += [item] if inspect.ismodule(item) else []
            is_class = inspect.isclass(item)
            is_bare = name in NOT_CONSTRUCTED or (is_class and issubclass(item, Exception))
            found[path] = parameters(item) if callable(item) and not is_bare else None
            if is_class:
                found |= {f"{path}.{member}": value for member, value in members(item)}
    return found


def flags():
    """Map each command's flags and positional arguments to what they take."""
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{command} {flag}": {
            "nargs": action.nargs,
            "default": action.default,
            "choices": action.choices and list(action.choices),
            "required": action.required,
        }
        for command, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


if __name__ == "__main__":
    entries = (f" {json.dumps(key)}: {json.dumps(v)}" for key, v in (names() | flags()).items())
    print("{\n" + ",\n".join(entries) + "\n}")
