"""The p×p unitaries that the dense construction applies to one digit."""

from __future__ import annotations

from functools import cache
from typing import TypeAlias

import flint
import numpy as np
from numpy.typing import NDArray

Matrix: TypeAlias = NDArray[np.complex128]


def fourier(p: int, multiplier: int = 1) -> Matrix:
    values = np.arange(p)
    return np.exp(2j * np.pi / p * (multiplier * np.outer(values, values) % p)) / np.sqrt(p)


def _permutation(images: list[int]) -> Matrix:
    return np.eye(len(images), dtype=np.complex128)[:, images]


def multiplication(p: int, factor: int) -> Matrix:
    return _permutation([factor * value % p for value in range(p)])


@cache
def _prime_divisors(number: int) -> list[int]:
    return [int(prime) for prime, _ in flint.fmpz(number).factor()]


def is_primitive(g: int, p: int) -> bool:
    return g % p != 0 and all(pow(g, (p - 1) // q, p) != 1 for q in _prime_divisors(p - 1))


@cache
def primitive_root(p: int) -> int:
    """Return the least generator of GF(p)*."""
    return next(g for g in range(1, p) if is_primitive(g, p))


def logarithms(p: int) -> list[int]:
    """Return each value's discrete logarithm. 0 gets p - 1, which acts like the log of 1."""
    table = [p - 1] * p
    for exponent in range(p - 1):
        table[pow(primitive_root(p), exponent, p)] = exponent
    return table


def logarithm(p: int, factor: int = 1) -> Matrix:
    return _permutation(logarithms(p)) @ multiplication(p, factor)


def characters(p: int, _: int = 1) -> Matrix:
    """Return the basis change after which multiplying by a is exp(2πi·j·log a/(p-1)) on |j>."""
    cyclic = np.eye(p, dtype=np.complex128)
    cyclic[:-1, :-1] = fourier(p - 1)
    return cyclic @ logarithm(p)


def fourier_then_characters(p: int, _: int = 1) -> Matrix:
    return characters(p) @ fourier(p)


def fourier_eigenbasis(p: int, _: int = 1) -> Matrix:
    """Return the basis change after which F is i^j on |j>, for odd p."""
    powers = [np.linalg.matrix_power(fourier(p), power) for power in range(4)]
    rows = np.zeros((p, p), dtype=np.complex128)
    # A fixed generic frame makes the choice within each eigenspace the same on every machine.
    frame = np.sin(np.outer(np.arange(1, p + 1), np.arange(1, p + 1)) ** 2.0)
    for quarter in range(min(4, p)):
        projector = sum(powers[power] * (-1j) ** (quarter * power) for power in range(4)) / 4
        vectors, triangle = np.linalg.qr(np.real(projector) @ frame[:, quarter::4])
        rows[quarter::4] = (vectors * np.sign(triangle.diagonal())).T
    return rows


BY_NAME = {
    "fourier": fourier,
    "multiply": multiplication,
    "log": logarithm,
    "characters": characters,
    "fourier_characters": fourier_then_characters,
    "eigenbasis": fourier_eigenbasis,
}
