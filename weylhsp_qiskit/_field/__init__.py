"""Exact linear algebra over GF(p), on integer arrays with entries in 0..p-1."""

from .elimination import galois_field, row_reduce, row_reduce_quickly
from .entrywise import (
    Array,
    add,
    add_product,
    compact,
    mod,
    multiply,
    negate,
    reciprocal,
    residues,
    storage,
    subtract,
    uniform,
)
from .kernels import NullSpace, null_space
from .products import Multiplier, dot_rows, matmul, multiplier
from .sparse import light_basis, nonzero_counts, reduced_in_order
from .vectors import all_vectors, complement, pivots_of, vector_index

__all__ = [
    "Array",
    "Multiplier",
    "NullSpace",
    "add",
    "add_product",
    "all_vectors",
    "compact",
    "complement",
    "dot_rows",
    "galois_field",
    "light_basis",
    "matmul",
    "mod",
    "multiplier",
    "multiply",
    "negate",
    "nonzero_counts",
    "null_space",
    "pivots_of",
    "reciprocal",
    "reduced_in_order",
    "residues",
    "row_reduce",
    "row_reduce_quickly",
    "storage",
    "subtract",
    "uniform",
    "vector_index",
]
