"""Exact linear algebra over GF(p), on int64 arrays with entries in 0..p-1."""

from .elimination import row_reduce, row_reduce_quickly
from .entrywise import (
    Array,
    add,
    add_product,
    mod,
    multiply,
    negate,
    reciprocal,
    residues,
    subtract,
)
from .kernels import NullSpace, null_space
from .products import Multiplier, dot_rows, matmul
from .vectors import all_vectors, complement, pivots_of, vector_index

__all__ = [
    "Array",
    "Multiplier",
    "NullSpace",
    "add",
    "add_product",
    "all_vectors",
    "complement",
    "dot_rows",
    "matmul",
    "mod",
    "multiply",
    "negate",
    "null_space",
    "pivots_of",
    "reciprocal",
    "residues",
    "row_reduce",
    "row_reduce_quickly",
    "subtract",
    "vector_index",
]
