import flint
import galois
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from weylhsp_qiskit import InputError, WeylHeisenbergGroup
from weylhsp_qiskit.groups import field
from weylhsp_qiskit.solver.null_space import NullSpace

PRIMES = [2, 3, 251, 65537, 2**31 - 1, 4294967311, 2**45 - 55, 2**61 - 1, 2**62 - 57]


def exact(matrix):
    return np.array(matrix, dtype=object)


def flint_rref(matrix, p):
    reduced, rank = flint.nmod_mat(matrix.tolist(), p).rref()
    return [[int(entry) for entry in row] for row in reduced.tolist()[:rank]]


@pytest.mark.parametrize("p", PRIMES)
@pytest.mark.parametrize("inner", [1, 7, 3000])
def test_products_are_exact_even_for_the_largest_entries(p, inner):
    a, b = np.random.default_rng(inner).integers(p, size=(2, 4, inner))
    a[0] = b[0] = p - 1
    assert np.array_equal(field.matmul(a, b.T, p), exact(a) @ exact(b).T % p)
    assert np.array_equal(field.multiply(a, b, p), exact(a) * exact(b) % p)
    assert np.array_equal(field.dot_rows(a, b, p), (exact(a) * exact(b)).sum(axis=1) % p)


@given(
    st.sampled_from(PRIMES),
    st.tuples(st.integers(1, 110), st.integers(1, 110), st.integers(1, 110)),
    st.sampled_from([0.03, 0.3, 1]),
    st.integers(0, 99),
)
def test_elimination_agrees_with_flint(p, shape, density, seed):
    height, rank, width = shape
    rng = np.random.default_rng(seed)
    basis = rng.integers(p, size=(rank, width)) * (rng.random((rank, width)) < density)
    mixing = rng.integers(p, size=(height, rank)) * (rng.random((height, rank)) < density)
    matrix = field.matmul(mixing, basis, p)
    reduced, _ = field.row_reduce(matrix, p)
    assert reduced.tolist() == flint_rref(matrix, p)

    space = NullSpace(width, p)
    for batch in np.array_split(matrix, 3):
        space.add(batch)
    null = space.basis()
    assert len(null) == width - len(reduced)
    assert not field.matmul(matrix, null.T, p).any()
    assert not len(null) or null.tolist() == flint_rref(null, p)


def test_the_users_galois_field_keeps_its_mode():
    gf = galois.GF(7)
    before = gf.ufunc_mode
    field.row_reduce(np.array([[3, 1]]), 7)
    assert gf.ufunc_mode == before != "python-calculate"


def test_galois_arrays_numpy_primes_and_negative_entries_are_taken():
    group = WeylHeisenbergGroup(np.int64(251), np.int8(1))
    from_galois = group.subgroup(galois.GF(251)([[250, 200, 3]]))
    assert from_galois == group.subgroup([[-1, -51, 3 + 251 * 10**30]])
    with pytest.raises(InputError, match=r"GF\(251\), not GF\(7\)"):
        group.subgroup(galois.GF(7)([[1, 2, 3]]))


def test_a_large_field_builds_no_tables_and_leaves_the_users_alone():
    p = 4099
    reduced, _ = field.row_reduce(np.array([[2, 1]]), p)
    assert reduced.tolist() == [[1, (p + 1) // 2]]
    with field.galois_field(p, 2) as lent:
        assert lent.primitive_element != galois.primitive_root(p)
    modes = [kind.ufunc_mode for kind in galois.FieldArray.__subclasses__() if kind.order == p]
    assert modes == ["python-calculate"]


@pytest.mark.parametrize("columns", [1, 8, 9])
@pytest.mark.parametrize("dtype", [np.int8, np.int64])
def test_a_large_binary_matrix_times_few_columns(columns, dtype):
    rng = np.random.default_rng(columns)
    left, right = rng.integers(2, size=(300, 251)), rng.integers(2, size=(251, columns))
    product = field.matmul(left.astype(dtype), right.astype(dtype), 2)
    assert product.dtype == dtype
    assert np.array_equal(product, left @ right % 2)
