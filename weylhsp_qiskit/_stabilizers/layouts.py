"""The ways in which a check matrix orders its columns."""

from __future__ import annotations

import numpy as np

from .._base.errors import InputError
from .._field import Array
from .building import require_matrix_size

LAYOUTS = ("blocks", "interleaved", "css")


def css_rows(hx: Array, hz: Array) -> Array:
    if hx.shape[1] != hz.shape[1]:
        raise InputError(
            f"HX and HZ must have the same number of columns, not {hx.shape[1]} and {hz.shape[1]}"
        )
    require_matrix_size(len(hx) + len(hz), hx.shape[1])
    return np.block([[hx, np.zeros_like(hx)], [np.zeros_like(hz), hz]])


def rows_in_layout(matrix: Array, layout: str) -> Array:
    """Return the rows as X|Z."""
    if layout == "css":
        return css_rows(matrix, matrix)
    if matrix.shape[1] % 2:
        raise InputError(
            f"layout '{layout}' needs an even number of columns, not {matrix.shape[1]}"
        )
    return matrix if layout == "blocks" else np.hstack([matrix[:, 0::2], matrix[:, 1::2]])
