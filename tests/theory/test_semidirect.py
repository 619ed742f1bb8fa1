"""Appendix B."""

import itertools

import numpy as np
import pytest
from qiskit.quantum_info import Operator

from weylhsp_qiskit import InputError, WeylHeisenbergGroup
from weylhsp_qiskit.gates import UAlphaGate
from weylhsp_qiskit.theory import SemidirectProduct

import reference

S3 = list(itertools.permutations(range(3)))


def compose(s, t):
    return tuple(s[i] for i in t)


def wreath(left_action=False):
    def action(s):
        matrix = np.eye(3, dtype=int)[list(s)]
        return matrix.T if left_action else matrix

    return SemidirectProduct([3] * 3, S3, compose, action)


def on_b(group, gate):
    return Operator(gate).data[np.ix_(group.basis_states, group.basis_states)]


def assert_theorem_2(group, alpha, beta, k):
    assert group.extends(alpha, beta)
    u, label, elements = (
        on_b(group, group.u_b_gate(beta)),
        group.new_label(k, alpha),
        list(group.elements()),
    )
    sample = elements[:: max(1, len(elements) // 23)]
    for g, h in zip(sample, sample[::-1], strict=True):
        product, (gamma_g, gamma_h) = (
            group.multiply(g, h),
            (group.apply(alpha, beta, e) for e in (g, h)),
        )
        assert np.allclose(group.induced(k, g) @ group.induced(k, h), group.induced(k, product))
        assert group.multiply(gamma_g, gamma_h) == group.apply(alpha, beta, product)
        assert np.allclose(u @ group.induced(k, g) @ u.conj().T, group.induced(label, gamma_g))
    return label


@pytest.mark.parametrize(("p", "n", "scale"), [(3, 2, 2), (5, 1, 2), (7, 1, 3)])
def test_theorem_2_gives_u_alpha_on_the_weyl_heisenberg_group(p, n, scale):
    weyl = WeylHeisenbergGroup(p, n)
    group, k = SemidirectProduct.weyl_heisenberg(weyl), (0,) * n + (2,)

    def beta(x):
        return tuple(scale * v % p for v in x)

    label = assert_theorem_2(group, np.diag([scale] * n + [scale**2]), beta, k)
    assert label == (0,) * n + (2 * pow(scale, -2, p) % p,)
    assert np.allclose(on_b(group, group.u_b_gate(beta)), on_b(group, UAlphaGate(weyl, scale)))
    # The same β has other extensions, which give other labels.
    assert assert_theorem_2(group, np.diag([1] * n + [scale]), beta, k) != label
    assert (group.is_irreducible(k), group.is_irreducible((1,) + (0,) * n)) == (True, False)
    g, negate = weyl.random_element(1), reference.u_alpha(p, n, -1)
    induced = group.induced(k, ((*g.y, g.z), g.x))
    assert np.allclose(negate @ induced @ negate, reference.rho(p, 2, reference.flat(g)))


@pytest.mark.parametrize(("p", "n"), [(3, 2), (3, 3), (5, 3)])
def test_theorem_2_on_a_jordan_block(p, n):
    group = SemidirectProduct.cyclic(p, np.eye(n, dtype=int) + np.eye(n, k=1, dtype=int))
    for scale in range(2, p):

        def beta(b, scale=scale):
            return scale * b % p

        assert not group.extends(np.eye(n, dtype=int), beta)
        assert_theorem_2(group, group.extension(beta), beta, range(1, n + 1))


@pytest.mark.parametrize("p", [5, 7, 11])
def test_on_the_affine_group_only_the_identity_extends(p):
    group = SemidirectProduct.affine(p)
    assert assert_theorem_2(group, [[2]], lambda b: b, [1]) == (pow(2, -1, p),)
    for power in (e for e in range(2, p - 1) if np.gcd(e, p - 1) == 1):
        assert group.extension(lambda b, power=power: pow(b, power, p)) is None


def test_a_non_abelian_b_needs_a_right_action():
    group, turn = wreath(), (1, 2, 0)

    def beta(s):
        return compose(compose(turn, s), compose(turn, turn))

    assert_theorem_2(group, group.extension(beta), beta, (0, 1, 2))
    with pytest.raises(InputError, match="right action"):
        wreath(left_action=True)


def test_mixed_moduli():
    group = SemidirectProduct([4, 2], [0, 1], lambda s, t: s ^ t, lambda b: [[1, 2 * b], [0, 1]])
    assert assert_theorem_2(group, [[3, 2], [0, 1]], lambda b: b, (1, 0)) == (3, 1)
    with pytest.raises(InputError, match="alpha must be the matrix of an automorphism"):
        group.extends([[1, 1], [0, 1]], lambda b: b)


def test_an_alpha_in_the_normalizer_may_have_no_beta():
    b = list(itertools.product(range(4), range(2)))

    def add(s, t):
        return (s[0] + t[0]) % 4, (s[1] + t[1]) % 2

    group = SemidirectProduct([3, 3], b, add, lambda s: np.diag([(-1) ** s[0], (-1) ** s[1]]))
    verdicts = []
    for (u, v), (w, z) in itertools.product(b, repeat=2):
        images = {s: ((s[0] * u + s[1] * w) % 4, (s[0] * v + s[1] * z) % 2) for s in b}
        if w % 2 == 0 and len(set(images.values())) == 8:
            verdicts.append(group.extends([[0, 1], [1, 0]], images.get))
    assert verdicts == [False] * 8


def test_bad_groups_and_maps_are_named():
    with pytest.raises(InputError, match="must form a group"):
        SemidirectProduct([3], range(3), lambda s, t: (s - t) % 3, lambda b: [[1]])
    with pytest.raises(InputError, match="beta must be an automorphism"):
        SemidirectProduct.affine(5).u_b_gate(lambda b: 1)
    with pytest.raises(InputError, match="at most 256"):
        SemidirectProduct.affine(263)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((5, None, None), "complement must be a list of the elements of B, not 5"),
        (([0], None, abs), "multiply must be a function"),
        (([0], max, None), "action must be a function"),
        (([[0]], max, abs), "must be hashable"),
    ],
)
def test_arguments_of_the_wrong_kind_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        SemidirectProduct([3], *arguments)
