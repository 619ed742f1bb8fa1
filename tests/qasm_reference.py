"""Random OpenQASM 3 expressions and gates, each with its meaning by the specification.

It uses neither the package nor Qiskit. Integers follow C99, with an int of 64 bits.
"""

import cmath
import math
import struct
from typing import NamedTuple

import numpy as np
from scipy import linalg

TAU = 2 * math.pi


class Undefined(Exception):
    """The specification gives the expression no value."""


class Term(NamedTuple):
    text: str
    kind: str
    bits: int
    #: For an angle, the unsigned integer with the same bits.
    value: int | float

    @property
    def real(self):
        return TAU * self.value / 2**self.bits if self.kind == "angle" else float(self.value)


def stored(value, kind, bits):
    if kind == "float":
        if abs(value) > 1e30:
            raise Undefined
        return struct.unpack("f", struct.pack("f", value))[0] if bits == 32 else float(value)
    value %= 2**bits
    return value - 2**bits if kind == "int" and value >= 2 ** (bits - 1) else value


def cast(term, kind, bits):
    if kind == "bool":
        return int(term.value != 0)
    if kind == "angle" and term.kind == "angle":
        return term.value * 2**bits // 2**term.bits
    if kind == "angle":
        return round(term.value / TAU * 2**bits) % 2**bits
    if term.kind == "float" and kind != "float":
        if stored(math.trunc(term.value), kind, bits) != math.trunc(term.value):
            raise Undefined
        return math.trunc(term.value)
    return stored(term.value, kind, bits)


def usual_type(*terms):
    if floats := [term.bits for term in terms if term.kind == "float"]:
        return "float", max(floats)
    is_unsigned = any((term.kind, term.bits) == ("uint", 64) for term in terms)
    return "uint" if is_unsigned else "int", 64


def result(text, value, kind, bits):
    if kind == "int" and stored(value, kind, bits) != value:
        raise Undefined
    return Term(f"({text})", kind, bits, stored(value, kind, bits))


def arithmetic(symbol, left, right):
    kind, bits = usual_type(left, right)
    a, b = (cast(term, kind, bits) for term in (left, right))
    text = f"{left.text} {symbol} {right.text}"
    if symbol in ("<", "<=", "==", "!=", ">", ">="):
        return Term(f"({text})", "bool", 1, int(eval(f"a {symbol} b")))
    if symbol in "/%" and b == 0:
        raise Undefined
    if symbol in "/%" and kind != "float":
        quotient = a // b + (a % b != 0 and (a < 0) != (b < 0))
        return result(text, quotient if symbol == "/" else a - b * quotient, kind, bits)
    if symbol in "&|^" and left.kind == right.kind == "uint" and left.bits == right.bits:
        kind, bits = left.kind, left.bits
    return result(text, eval(f"a {symbol} b"), kind, bits)


class Expressions:
    """``declarations`` are those of the variables in the terms so far."""

    def __init__(self, rng):
        self.rng, self.declarations = rng, []

    def variable(self, kind, bits, start):
        name, value = f"v{len(self.declarations)}", cast(start, kind, bits)
        if self.rng.random() < 0.3:
            self.declarations.append(f"array[{kind}[{bits}], 1] {name} = {{{start.text}}};")
            return Term(f"{name}[0]", kind, bits, value)
        self.declarations.append(f"{kind}[{bits}] {name} = {start.text};")
        return Term(name, kind, bits, value)

    def small(self, low, high):
        value = self.rng.randint(low, high)
        literal = Term(f"({value})", "int", 64, value)
        if self.rng.random() < 0.5:
            return literal
        return self.variable(self.rng.choice(["int", "uint"][: 1 + (value >= 0)]), 8, literal)

    def integer(self, depth):
        rng = self.rng
        if depth == 0:
            return self.small(-9, 12)
        left, choice = self.integer(rng.randrange(depth)), rng.randrange(12)
        if choice < 5:
            return arithmetic(rng.choice("+-*//%%&|^"), left, self.integer(depth - 1))
        if choice == 5:
            symbol, distance = rng.choice(["<<", ">>"]), self.small(0, 6)
            kind, bits = (left.kind, left.bits) if left.kind == "uint" else ("int", 64)
            value = eval(f"left.value {symbol} distance.value")
            return result(f"{left.text} {symbol} {distance.text}", value, kind, bits)
        if choice == 6 and left.kind == "uint":
            return result(f"~{left.text}", ~left.value, left.kind, left.bits)
        if choice == 6:
            symbol = rng.choice("-~")
            return result(symbol + left.text, eval(f"{symbol}left.value"), "int", 64)
        if choice == 7:
            power = self.small(0, 3)
            return result(
                f"{left.text} ** {power.text}", left.value**power.value, *usual_type(left)
            )
        kind, bits = rng.choice(["int", "uint"]), rng.choice([3, 8, 32, 64])
        source = {8: self.float, 9: self.boolean}.get(choice, lambda _: left)(depth - 1)
        if rng.random() < 0.5:
            return self.variable(kind, bits, source)
        return Term(f"{kind}[{bits}]({source.text})", kind, bits, cast(source, kind, bits))

    def float(self, depth):
        rng = self.rng
        if depth == 0:
            value = rng.choice([1.5, -2.5, 0.1, 7.0, math.pi])
            return Term("pi" if value == math.pi else f"({value})", "float", 64, value)
        left, choice = self.float(rng.randrange(depth)), rng.randrange(6)
        other = rng.choice([self.float, self.integer])(depth - 1)
        if choice < 3:
            return arithmetic(rng.choice("+-*/"), *rng.sample([left, other], 2))
        if choice == 3:
            return self.variable("float", rng.choice([32, 64]), other)
        name, function = rng.choice(
            [("floor", math.floor), ("ceiling", math.ceil), ("cos", math.cos)]
        )
        return Term(f"{name}({other.text})", "float", 64, float(function(other.value)))

    def angle(self, depth):
        rng = self.rng
        if depth == 0:
            return self.variable("angle", rng.choice([4, 8]), self.float(1))
        left, symbol = self.angle(depth - 1), rng.choice(["+", "-", "*", "/", "<<", ">>", "neg"])
        if symbol == "neg":
            return result(f"-{left.text}", -left.value, "angle", left.bits)
        right = self.angle(rng.randrange(depth)) if symbol in "+-" else self.small(1, 5)
        bits = max(term.bits for term in (left, right) if term.kind == "angle")
        a, b = (cast(t, "angle", bits) if t.kind == "angle" else t.value for t in (left, right))
        value = a // b if symbol == "/" else eval(f"a {symbol} b")
        return result(f"{left.text} {symbol} {right.text}", value, "angle", bits)

    def boolean(self, depth):
        symbol = self.rng.choice(["<", "<=", "==", "!=", ">", ">=", "&&", "||"])
        if symbol in ("&&", "||"):
            left, right = self.boolean(depth), self.integer(depth)
            value = (all if symbol == "&&" else any)([left.value, not right.value])
            return Term(f"({left.text} {symbol} !{right.text})", "bool", 1, int(value))
        return arithmetic(
            symbol, self.integer(depth), self.rng.choice([self.float, self.integer])(depth)
        )


def u(theta, phi, lam):
    turn, (phi, lam) = cmath.exp(1j * theta), np.exp([1j * phi, 1j * lam])
    rows = [[1 + turn, -1j * lam * (1 - turn)], [1j * phi * (1 - turn), phi * lam * (1 + turn)]]
    return np.array(rows) / 2


def phased(gamma, matrix):
    return cmath.exp(1j * gamma) * matrix


def control(matrix, value=1):
    """The first qubit is the highest."""
    return linalg.block_diag(*[np.eye(len(matrix)), matrix][:: 1 if value else -1])


def power(matrix, exponent):
    diagonal, basis = linalg.schur(matrix, output="complex")
    angles = np.angle(np.diag(diagonal))
    angles[angles < 1e-9 - math.pi] = math.pi
    return basis @ np.diag(np.exp(1j * angles * exponent)) @ basis.conj().T


X, Y, Z = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
H, SWAP = (X + Z) / math.sqrt(2), np.eye(4)[[0, 2, 1, 3]]


def turn(pauli):
    return lambda angle: linalg.expm(-0.5j * angle * pauli)


def phase(angle):
    return np.diag([1, cmath.exp(1j * angle)])


def u3(theta, phi, lam):
    return phased(-(theta + phi + lam) / 2, u(theta, phi, lam))


#: The number of angles and the matrix of each gate of the language and of stdgates.inc.
GATES = {
    "U": (3, u),
    "gphase": (1, lambda gamma: phased(gamma, np.eye(1))),
    "u3": (3, u3),
    "u2": (2, lambda phi, lam: u3(math.pi / 2, phi, lam)),
    "cu": (4, lambda t, f, l, gamma: control(phased(gamma - t / 2, u(t, f, l)))),
}
for name, make in {"p": phase, "rx": turn(X), "ry": turn(Y), "rz": turn(Z)}.items():
    GATES |= {name: (1, make), f"c{name}": (1, lambda angle, make=make: control(make(angle)))}
for name, fixed in {"x": X, "y": Y, "z": Z, "h": H, "swap": SWAP, "cx": control(X)}.items():
    GATES |= {name: (0, fixed.copy), f"c{name}": (0, control(fixed).copy)}
for name, fixed in {"s": power(Z, 0.5), "tdg": power(Z, -0.25), "sx": power(X, 0.5)}.items():
    GATES[name] = 0, fixed.copy


def placed(matrix, wires, width):
    """Return a gate's matrix on all qubits, of which the first is the highest."""
    order = np.argsort([*wires, *(wire for wire in range(width) if wire not in wires)])
    whole = np.kron(matrix, np.eye(2 ** (width - len(wires)))).reshape([2] * 2 * width)
    return whole.transpose([*order, *(order + width)]).reshape(2**width, 2**width)


def random_statement(rng, gates, qubits, name=None):
    """Return a gate under some modifiers on some of the named qubits, and its matrix on all."""
    while True:
        count, make = gates[chosen := name or rng.choice(list(gates))]
        angles = [round(rng.uniform(-7, 7), 2) for _ in range(count)]
        matrix, text = make(*angles), f"{chosen}({', '.join(map(str, angles))})".removesuffix("()")
        for _ in range(rng.randrange(4)):
            exponent = rng.choice([2, -1, -2, 0.5, -0.5, 1.5])
            modifier, matrix = rng.choice(
                [
                    ("inv", matrix.conj().T),
                    ("ctrl", control(matrix)),
                    ("negctrl", control(matrix, 0)),
                    ("ctrl(2)", control(control(matrix))),
                    (f"pow({exponent})", power(matrix, exponent)),
                ]
            )
            text = f"{modifier} @ {text}"
        if len(matrix) <= 2 ** len(qubits):
            wires = rng.sample(range(len(qubits)), len(matrix).bit_length() - 1)
            operands = ", ".join(qubits[wire] for wire in wires)
            return f"{text} {operands};", placed(matrix, wires, len(qubits))
