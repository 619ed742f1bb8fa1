"""NumPy's .npy format, read without pickles and without trusting its header."""

from __future__ import annotations

import math
import tokenize
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from . import checks
from .errors import InputError

NPY_MAGIC = b"\x93NUMPY"


def read_npy(
    stream: Any, require_size: Callable[[tuple[int, ...], np.dtype[Any]], None]
) -> NDArray[Any]:
    """``require_size`` sees the shape and the type that are claimed, before any entry is read."""
    try:
        is_old = npy.read_magic(stream) == (1, 0)
        header = npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0
        shape, is_fortran, dtype = header(_Bounded(stream))
    except InputError:
        raise
    except (ValueError, SyntaxError, TypeError, tokenize.TokenError) as error:
        raise InputError(f"is not a whole .npy array: {error}") from None
    if dtype.kind not in "biufUS" or not dtype.itemsize or min(shape, default=0) < 0:
        raise InputError(
            f"must hold numbers or strings, not {dtype}; pickled objects are never loaded"
        )
    require_size(shape, dtype)
    size = math.prod(shape) * dtype.itemsize
    checks.require_memory(f"an array of shape {shape}", 2 * size)
    if len(data := stream.read(size)) < size:
        raise InputError(f"claims shape {shape}, but ends after {len(data)} of {size} bytes")
    return np.frombuffer(data, dtype).reshape(shape, order="F" if is_fortran else "C")


class _Bounded:
    """NumPy reads as long a header as the file claims, and only then checks its length."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def read(self, size: int = 0, /) -> bytes:
        checks.at_most("a .npy header", size, 2**16, "bytes")
        return bytes(self._stream.read(size))


class Inflating:
    """Decompresses only what is read, so that a header is checked before its data take memory."""

    def __init__(self, data: bytes) -> None:
        self._rest, self._zlib = data, zlib.decompressobj()

    def read(self, size: int) -> bytes:
        try:
            data = self._zlib.decompress(self._rest, size) if size else b""
        except zlib.error as error:
            raise InputError(f"an array cannot be decompressed: {error}") from None
        self._rest = self._zlib.unconsumed_tail if size else self._rest
        return data
