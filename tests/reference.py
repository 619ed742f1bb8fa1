"""The paper's formulas, written by brute force and without the package's algebra or gates."""

import itertools

import numpy as np


def vectors(p, length):
    """Every vector, with the first digit changing fastest."""
    return [v[::-1] for v in itertools.product(range(p), repeat=length)]


def index(p, digits):
    return sum(int(digit) % p * p**place for place, digit in enumerate(digits))


def omega(p, exponent):
    return np.exp(2j * np.pi * (exponent % p) / p)


def parts(g):
    n = len(g) // 2
    return np.array(g[:n], dtype=object), np.array(g[n:-1], dtype=object), g[-1]


def flat(element):
    return (*element.x, *element.y, element.z)


def multiply(p, g, h):
    (x, y, z), (a, b, c) = parts(g), parts(h)
    return tuple(int(v) % p for v in (*(x + a), *(y + b), z + c + a @ y))


def closure(p, n, generators):
    found = frontier = {(0,) * (2 * n + 1)}
    while frontier:
        frontier = {multiply(p, g, h) for g in frontier for h in generators} - found
        found = found | frontier
    return frozenset(found)


def members(subgroup):
    return closure(subgroup.group.p, subgroup.group.n, [flat(g) for g in subgroup.generators])


def coset(p, g, subgroup_members):
    return frozenset(multiply(p, g, h) for h in subgroup_members)


def operator(p, digits, image):
    """The matrix that sends each vector to the sum of ``image(vector)``'s (vector, amplitude)."""
    matrix = np.zeros((p**digits, p**digits), dtype=complex)
    for column, v in enumerate(vectors(p, digits)):
        for target, amplitude in image(np.array(v)):
            matrix[index(p, target), column] += amplitude
    return matrix


def rho(p, k, g):
    x, y, z = parts(g)
    return operator(p, len(x), lambda u: [(u + x, omega(p, k * (z + int(y @ u))))])


def fourier(p, k=1):
    return operator(p, 1, lambda a: [([b], omega(p, k * a[0] * b) / p**0.5) for b in range(p)])


def u_alpha(p, n, alpha):
    return operator(p, n, lambda u: [(alpha * u, 1)])


def u_cg(p, n, k, l):
    def image(uv):
        u, v = uv[:n], uv[n:]
        if (k + l) % p:
            return [([*(u - v), *((k * u + l * v) * pow(k + l, -1, p))], 1)]
        slope = v if p == 2 else l * pow(2, -1, p) * (u + v)
        return [([*(u - v), *w], omega(p, slope @ w) / p ** (n / 2)) for w in vectors(p, n)]

    return operator(p, 2 * n, image)


def group_qft(p, n, state):
    """Apply |g> -> sum of sqrt(d/|G|) rho(g)[a, b] |a, b, rho>. Returns amplitudes[k, b, a]."""
    size = p**n
    points = np.array(vectors(p, n))
    dots = points @ points.T
    amplitudes = state.reshape(p, size, size)  # z, y, x
    result = np.zeros((p, size, size), dtype=complex)
    result[0] = omega(p, dots) @ amplitudes.sum(axis=0) @ omega(p, dots) / p ** (n + 0.5)
    for k in range(1, p):
        by_x = omega(p, k * dots) @ np.tensordot(omega(p, k * np.arange(p)), amplitudes, 1)
        for b, x in itertools.product(range(size), repeat=2):
            result[k, b, index(p, points[x] + points[b])] = by_x[b, x] / p ** ((n + 1) / 2)
    return result


def column_states(p, n, subgroup_members):
    """Return P(label 0, b, a), and each label's column density matrix times its probability."""
    order = p ** (2 * n + 1)
    characters, columns = np.zeros((p**n, p**n)), np.zeros((p, p**n, p**n), dtype=complex)
    unseen = set(vectors(p, 2 * n + 1))
    while unseen:
        elements = coset(p, unseen.pop(), subgroup_members)
        unseen -= elements
        state = np.zeros(order, dtype=complex)
        state[[index(p, g) for g in elements]] = order**-0.5
        amplitudes = group_qft(p, n, state)
        characters += abs(amplitudes[0]) ** 2
        columns += amplitudes @ amplitudes.conj().swapaxes(1, 2)
    return characters, columns


def round_law(p, n, subgroup_members, alpha_of):
    """The paper's round: {(k, l, rows): probability}, where ``alpha_of(k, l)`` picks the root."""
    characters, columns = column_states(p, n, subgroup_members)
    points = vectors(p, n)
    copy = [(k, (), columns[k].trace().real) for k in range(1, p)]
    copy += [(0, ((*points[a], *points[b], 0),), w) for (b, a), w in np.ndenumerate(characters)]
    law = {}
    for (k, first, v), (l, second, w) in itertools.product(
        [c for c in copy if c[2] > 1e-12], repeat=2
    ):
        if not (k and l and any((a * a * l + k) % p == 0 for a in range(p))):
            law[k, l, first + second] = v * w
            continue
        alpha = alpha_of(k, l)
        assert (alpha * alpha * l + k) % p == 0
        change = u_cg(p, n, -l % p, l) @ np.kron(np.eye(p**n), u_alpha(p, n, alpha))
        joint = change @ np.kron(columns[l], columns[k]) @ change.conj().T
        for outcome, weight in zip(vectors(p, 2 * n), joint.diagonal().real, strict=True):
            if weight > 1e-12:
                law[k, l, ((*outcome[n:], *outcome[:n], alpha - 1),)] = weight
    return law


def coset_density(p, n, subgroup_members):
    """The mixture of all coset states, on the elements in the order of ``vectors``."""
    elements = vectors(p, 2 * n + 1)
    density = np.zeros((len(elements),) * 2)
    for g, h in itertools.product(elements, subgroup_members):
        density[index(p, g), index(p, multiply(p, g, h))] = 1 / len(elements)
    return density


def one_copy_law(p, n, subgroup_members):
    """{(x, y, z): probability} after the Fourier transform of GF(p) on every digit."""
    points = vectors(p, 2 * n + 1)
    transform = omega(p, np.array(points) @ np.array(points).T) / len(points) ** 0.5
    weights = transform @ coset_density(p, n, subgroup_members) @ transform.conj().T
    return {v: w for v, w in zip(points, weights.diagonal().real, strict=True) if w > 1e-12}


def four_copy_law(p, n, subgroup_members, labels, powers):
    """{control's outcome: probability}, from the overlaps of the four right multiplications."""
    controls, density = vectors(p, 2 * n), coset_density(p, n, subgroup_members)
    gram = np.ones((len(controls),) * 2, dtype=complex)
    for u, j in zip(labels, powers, strict=True):
        projector = np.kron(np.outer(fourier(p)[u].conj(), fourier(p)[u]), np.eye(p ** (2 * n)))
        state = projector @ density @ projector
        shifts = [
            operator(
                p, 2 * n + 1, lambda g, c=c, j=j: [(multiply(p, g, (*(j * np.array(c)), 0)), 1)]
            )
            for c in controls
        ]
        moved, shifts = np.array(shifts) @ state / state.trace(), np.array(shifts)
        gram *= np.einsum("aij,bij->ab", moved, shifts.conj())
    waves = omega(p, np.array(controls) @ np.array(controls).T) / len(controls)
    weights = (waves @ gram @ waves.conj().T).diagonal().real
    return {v: w for v, w in zip(controls, weights, strict=True) if w > 1e-12}


def stage_law(p, n, subgroup_members, span):
    """{(chi, tau): probability}: Fourier sampling of HG', whose element (c, t) is the product of
    the powers of (x, y, x·y/2), or for p = 2 of (x, y, 0), and of the centre."""
    half = 0 if p == 2 else pow(2, -1, p)
    generators = [(*v, half * int(np.dot(v[:n], v[n:])) % p) for v in span] + [(0,) * 2 * n + (1,)]
    exponents, inside = vectors(p, len(generators)), []
    for c in exponents:
        g = (0,) * (2 * n + 1)
        for generator in (g for g, times in zip(generators, c, strict=True) for _ in range(times)):
            g = multiply(p, g, generator)
        inside.append(g in subgroup_members)
    sums = omega(p, np.array(exponents) @ np.array(exponents).T) @ np.array(inside)
    return {v: w / len(sums) for v, w in zip(exponents, sums.real, strict=True) if w > 1e-9}


def raw_round_law(p, n, subgroup_members, alpha_of):
    """The paper's round as it is measured: {(k, *row1, l, *row2, *col1, *col2): probability}."""
    points, order = vectors(p, n), p ** (2 * n + 1)
    columns = np.zeros((p, p**n, p**n, p**n), dtype=complex)  # label, row, and the column's density
    for elements in {coset(p, g, subgroup_members) for g in vectors(p, 2 * n + 1)}:
        state = np.zeros(order, dtype=complex)
        state[[index(p, g) for g in elements]] = order**-0.5
        amplitudes = group_qft(p, n, state)
        columns += np.einsum("kba,kca->kabc", amplitudes, amplitudes.conj())
    law = {}
    for k, l in itertools.product(range(p), repeat=2):
        change = np.eye(p ** (2 * n))
        if k and l and any((a * a * l + k) % p == 0 for a in range(p)):
            alpha = alpha_of(k, l)
            assert (alpha**2 * l + k) % p == 0
            change = u_cg(p, n, -l % p, l) @ np.kron(np.eye(p**n), u_alpha(p, n, alpha))
        for (i, first), (j, second) in itertools.product(enumerate(points), repeat=2):
            joint = change @ np.kron(columns[l, j], columns[k, i]) @ change.conj().T
            for outcome, weight in zip(vectors(p, 2 * n), joint.diagonal().real, strict=True):
                if weight > 1e-14:
                    law[k, *first, l, *second, *outcome] = weight
    return law
