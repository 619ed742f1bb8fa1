"""Rounds as a user would write them, from the public names alone."""

from weylhsp_qiskit import gates, methods
from weylhsp_qiskit.qudits import QuditCircuit


def with_copies(G, copies):
    """Query each copy, and measure its label as k1, k2, ... and its x as a1, a2, ..."""
    sizes = {"x": G.n, "y": G.n, "z": 1}
    numbers = range(1, copies + 1)
    c = QuditCircuit(G.p, **{f"{name}{i}": size for i in numbers for name, size in sizes.items()})
    for i in numbers:
        x, y, z = (c[f"{name}{i}"] for name in sizes)
        c.append(gates.FourierGate(G.p), x, y, z)
        c.query(x, y, z)
        c.append(gates.FourierGate(G.p), x, z)
        c.measure(z, f"k{i}")
        c.measure(x, f"a{i}")
    return c


def three_copies(G):
    c = with_copies(G, 3)
    for i, factor in ((2, 1), (3, -1)):
        c.append(gates.SumGate(G.p, -factor), c["y1"], c[f"y{i}"])
        c.measure(c[f"y{i}"], f"r{i}")
    c.append(gates.FourierGate(G.p), c["y1"])
    c.measure(c["y1"], "b")
    return c


def rows_of_three(G, shot):
    k1, k2, k3 = shot["k1"][0], shot["k2"][0], shot["k3"][0]
    if (k1 + k2 + k3) % G.p:
        return []
    a = shot["a1"] + shot["a2"] - shot["a3"] + k2 * shot["r2"] - k3 * shot["r3"]
    return [[*a, *shot["b"], k1 + k2 - k3]]


THREE = methods.Round(three_copies, rows_of_three)


def my_pairs(G):
    """The built-in "pairs", with its bits in the same order."""
    c = QuditCircuit(G.p, x1=G.n, y1=G.n, z1=1, x2=G.n, y2=G.n, z2=1)
    for i in "12":
        c.append(gates.FourierGate(G.p), c[f"x{i}"], c[f"y{i}"], c[f"z{i}"])
        c.query(c[f"x{i}"], c[f"y{i}"], c[f"z{i}"])
    c.append(gates.SumGate(G.p), c["y1"], c["y2"])
    c.append(gates.FourierGate(G.p), c["x1"], c["y1"], c["z1"], c["x2"], c["z2"])
    for i in "12":
        for register, name in (("z", "k"), ("x", "row"), ("y", "col")):
            c.measure(c[register + i], name + i)
    return c


def rows_of_pairs(G, shot):
    k, l = shot["k1"][0], shot["k2"][0]
    if (k + l) % G.p:
        return []
    a = shot["row1"] - shot["row2"] - l * shot["col2"]
    return [a.tolist() + shot["col1"].tolist() + [k - l]]


PAIRS = methods.Round(my_pairs, rows_of_pairs)


def choosing_pairs(G):
    """The labels choose the factor, so that half of all pairs fit."""
    c = with_copies(G, 2)

    def subtract(k, l):
        step = QuditCircuit(G.p, y1=G.n, y2=G.n)
        if factor := methods.pair_alpha(k, l, G.p):
            step.append(gates.SumGate(G.p, -factor), step["y1"], step["y2"])
        return step

    c.choose(("k1", "k2"), subtract)
    c.append(gates.FourierGate(G.p), c["y1"])
    c.measure(c["y2"], "r")
    c.measure(c["y1"], "b")
    return c


def rows_of_chosen(G, shot):
    k, l = shot["k1"][0], shot["k2"][0]
    factor = methods.pair_alpha(k, l, G.p)
    if factor or k == 0:
        a = shot["a1"] + factor * (shot["a2"] + l * shot["r"])
        yield [*a, *shot["b"], k + l * factor]


CHOOSING = methods.Round(choosing_pairs, rows_of_chosen)
