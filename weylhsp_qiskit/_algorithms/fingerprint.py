"""The name under which a sweep logs a method.

A user's method gets a digest of its code, of the helpers that it calls and of the data that they
read. So its trials are run afresh after any edit. Installed libraries are not looked into.
"""

from __future__ import annotations

import dis
import hashlib
import inspect
import re
import site
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from .._synthesis.tape import Taped, tape_of
from ..methods._table import Method

_LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_THIS_PACKAGE = str(Path(__file__).parents[1])
# It differs from one process to the next.
_ADDRESS = re.compile(r" at 0x[0-9A-Fa-f]+")


def _is_users(item: Any, package: str) -> bool:
    """``package`` is the method's own, which counts even if it is installed."""
    module = inspect.getmodule(item)
    if module is None or module.__name__.partition(".")[0] in ("__main__", package):
        return True
    file = getattr(module, "__file__", None)
    return file is not None and not file.startswith((*_LIBRARIES, _THIS_PACKAGE))


def _instructions(code: CodeType) -> list[dis.Instruction]:
    inner = (part for part in code.co_consts if isinstance(part, CodeType))
    return [*dis.get_instructions(code), *(step for part in inner for step in _instructions(part))]


def _globals_read(function: FunctionType, package: str) -> Iterator[Any]:
    """Yield what its names stand for, in its own module and in the user's others."""
    steps = [step for step in _instructions(function.__code__) if step.opcode in dis.hasname]
    own = [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
    scopes = [function.__globals__]
    for scope in scopes:
        # Any attribute may be another module's.
        names = own if scope is function.__globals__ else [step.argval for step in steps]
        for item in (scope[name] for name in names if name in scope):
            if not isinstance(item, ModuleType):
                yield item
            elif _is_users(item, package) and all(vars(item) is not known for known in scopes):
                scopes.append(vars(item))


def _enclosed(function: FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        # A variable of the outer function may have no value yet.
        with suppress(ValueError):
            yield cell.cell_contents


def _parts(item: Any, package: str) -> Any:
    """Return what the behaviour of ``item`` depends on."""
    match item:
        case CodeType():
            return item.co_code, item.co_names, item.co_consts
        case FunctionType() if _is_users(item, package):
            defaults = item.__defaults__, item.__kwdefaults__
            return item.__code__, defaults, *_enclosed(item), *_globals_read(item, package)
        case FunctionType():
            return item.__qualname__, *_enclosed(item)
        case type() if _is_users(item, package):
            return item.__bases__, dict(vars(item))
        case MethodType():
            return item.__func__, item.__self__
        case partial():
            return item.func, item.args, item.keywords
        case property():
            return [item.fget]
        case Taped():
            return tape_of(item).registers, tape_of(item).steps, tape_of(item).p
        case dict():
            return item.items()
        case list() | tuple():
            return item
        case set() | frozenset():
            return sorted(item, key=repr)
        case np.ndarray():
            return [item.shape, repr(item.tolist())]
    # A cache or a static method wraps its function.
    if not isinstance(item, type) and hasattr(item, "__wrapped__"):
        return [item.__wrapped__]
    if hasattr(item, "__dict__") and _is_users(type(item), package):
        return type(item), vars(item)
    return [_ADDRESS.sub("", repr(item))]


def logged_name(method: Method) -> str:
    if not (rows := method.own_rows):
        return method.name
    package = str(getattr(rows, "__module__", "")).partition(".")[0]
    # Each item is kept beside its number, so that its id stays its own.
    digest, waiting, seen = hashlib.sha256(), list[Any]([rows]), dict[int, tuple[int, Any]]()
    while waiting:
        if isinstance(item := waiting.pop(), int | float | str | bytes | None):
            digest.update(f"{item!r},".encode())
        elif id(item) in seen:
            digest.update(f"#{seen[id(item)][0]},".encode())
        else:
            seen[id(item)] = len(seen), item
            waiting += [*(parts := list(_parts(item, package))), len(parts)]
    return f"{method.name}-{digest.hexdigest()[:8]}"
