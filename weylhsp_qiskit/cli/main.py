"""Runs a command, and turns errors into messages and exit statuses."""

from __future__ import annotations

import atexit
import gc
import io
import os
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from ..base.errors import InputError, SignsLostWarning
from ..base.jit import claim_galois
from ..base.progress import activity
from .parser import build_parser

BAD_INPUT = 2
# Python would exit with 1, which means that H is undetermined.
CRASHED = 70
INTERRUPTED = 130
BROKEN_PIPE = 141
_MODULES = dict.fromkeys(("solve", "learn", "recover", "sweep"), "answering") | dict.fromkeys(
    ("export", "cost"), "building_commands"
)
# Importing Qiskit and galois makes many lasting objects. At Python's own threshold, the collector
# goes through them again and again.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if arguments is None:
        # The process is the command's own. On exit, the system frees what Python would collect.
        claim_galois()
        atexit.register(gc.freeze)
    options = build_parser().parse_args(arguments)
    try:
        with warnings.catch_warnings(), _collecting_seldom():
            warnings.simplefilter("always", SignsLostWarning)
            warnings.showwarning = lambda message, *_: print(f"weylhsp: {message}", file=sys.stderr)
            with activity("loading"):
                command = import_module(f"{__package__}.{_MODULES[options.command]}")
                from ..base.files import protecting_inputs  # The help must not wait for NumPy.
            with protecting_inputs():
                status: int = getattr(command, f"run_{options.command}")(options)
        sys.stdout.flush()
        return status
    except (InputError, MemoryError) as error:
        print(f"weylhsp: error: {str(error) or 'out of memory'}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("weylhsp: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes again on exit, which would print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except BaseException as error:
        # An error in Qiskit's Rust code is no Exception.
        if isinstance(error, SystemExit):
            raise
        if os.environ.get("WEYLHSP_TRACEBACK"):
            traceback.print_exc()
        advice = "set WEYLHSP_TRACEBACK=1 to see where"
        print(f"weylhsp: failed: {type(error).__name__}: {error} ({advice})", file=sys.stderr)
        return CRASHED
