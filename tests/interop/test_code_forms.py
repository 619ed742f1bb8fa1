"""A file gives its own code or an error, and never another code."""

import io
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io as scipy_io
from scipy import sparse

from weylhsp_qiskit import InputError, WeylHeisenbergGroup, codes, load_subgroup

from code_writers import WRITERS, saved

pytestmark = pytest.mark.filterwarnings("ignore::weylhsp_qiskit.SignsLostWarning")
BELL = codes.from_pauli_strings(["XXXX", "ZZZZ"])
ZZ = codes.from_pauli_strings(["ZZ"])


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("forms") / "code"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_subgroup(path, **options)

    return read


def halves(p, n, rank, kind, seed):
    rng = np.random.default_rng(seed)
    if kind == "dense":
        return np.hsplit(WeylHeisenbergGroup(p, n).random_subgroup(rank, seed=seed).projection, 2)
    # Single letters on separate qudits, mixed by a few SUM gates, stay sparse and commute.
    x, z = np.zeros((2, rank, n), dtype=int)
    for row, qudit in enumerate(rng.permutation(n)[:rank]):
        (x, z)[row % 2][row, qudit] = rng.integers(1, p)
    for _ in range(n * (n > 1)):
        a, b = rng.choice(n, 2, replace=False)
        x[:, b], z[:, a] = (x[:, b] + x[:, a]) % p, (z[:, a] - z[:, b]) % p
    return (x, (z + x * rng.integers(p, size=n)) % p) if kind == "sparse" else (x, z)


@settings(max_examples=40)
@given(
    st.sampled_from([2, 2, 3, 5]),
    st.sampled_from([1, 2, 3, 4, 7, 18, 36, 75]),
    st.integers(1, 9),
    st.sampled_from(["dense", "sparse", "css"]),
    st.integers(0, 999),
)
@pytest.mark.slow
def test_any_code_in_any_form_is_itself_or_an_error(load, p, n, rank, kind, seed):
    x, z = halves(p, n, min(rank, n), kind, seed)
    expected = codes.from_check_matrix(np.hstack([x, z]), p)
    for name, write in WRITERS.items():
        if written := write(x, z, p):
            try:
                found = load(written[0], **written[1])
            except InputError:
                continue
            assert found == expected, name


@pytest.mark.parametrize("name", WRITERS)
def test_every_form_is_read(load, name):
    sizes = [(2, 4, 4, "css"), (2, 36, 5, "sparse"), (3, 18, 4, "css"), (5, 3, 2, "dense")]
    cases = [(*halves(*size, seed=1), size[0]) for size in sizes]
    written = [(case, found) for case in cases if (found := WRITERS[name](*case))]
    assert written
    for (x, z, p), (content, options) in written:
        assert load(content, **options) == codes.from_check_matrix(np.hstack([x, z]), p)


@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
@pytest.mark.parametrize(
    "matrix", [[[1, 2, 0], [2, 1, 0], [0, 0, 0]], [[0, 1, -1], [-1, 0, 1], [1, -1, 0]]]
)
def test_scipys_symmetric_forms(load, form, matrix):
    content = saved(scipy_io.mmwrite, form(np.array(matrix) + 1j * np.array(matrix)))
    assert b"symmetric" in content
    assert load(content, p=3) == codes.from_check_matrix(np.hstack([matrix, matrix]), 3)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("XX XX\nZZ ZZ", {"n": 4}),
        ("[[4,2,2]]\nX1 X2 X3 X4\nZ1 Z2 Z3 Z4", {}),
        ("X checks:\nXXXX\nZ checks:\nZZZZ\n# logical operators\nXXII", {}),
        ("XXXX\nZZZZ\nXXII  # logical X", {}),
        ("g1,X,X,X,X\ng2,Z,Z,Z,Z\nLX1,X,X,I,I", {}),
        ("X: XXXX\nZ: ZZZZ", {}),
        ("[[4,2]]\n1 1 1 1|0 0 0 0\n-------\n0 0 0 0|1 1 1 1", {}),
        ("# Hx\n1 1 1 1\n# Hz\n1 1 1 1", {}),
        ("Hx = [[1,1,1,1]]\nHz = [[1,1,1,1]]", {}),
        ("[ [ 1, 1, 1, 1 ] ] * One(GF(2))", {"layout": "css"}),
        ("1 4\n1 1 1 1", {"layout": "css"}),
        ("[[4,2]] over GF(4)\n1 1 1 1", {}),
        ('{"X": [[1,1,1,1]], "Z": [[1,1,1,1]]}', {"layout": "css"}),
        ("X(q(0))*X(q(1))*X(q(2))*X(q(3))\ng2 = Z(q(3))*Z(q(1))*Z(q(2))*Z(q(0)) # X(a)", {}),
        ("[X(0) @ X(1) @ X(2) @ X(3), Z(0) @ Z(1) @ Z(2) @ Z(3)]", {}),
        ("[(-1 * X(0)) @ X(1) @ X(2) @ (-1.0 * X(3)),\n Y(0) @ Y(1) @ Y(2) @ Y(3)]", {}),
        ("# Not X(0)\nXXXX\nZZZZ", {}),
        ('{"stabilizersXZ": [{"x": "1111", "z": "0000"}, {"z": "1111", "x": "0000"}]}', {}),
        ('[{"X": [1,1,1,1], "Z": [0,0,0,0]}, {"X": [1,1,1,1], "Z": [1,1,1,1], "name": "g"}]', {}),
        ('{"generators": [{"x": "1111", "z": "0000"}, {"x": "0000", "z": "1111"}]}', {}),
        ("An additive code over GF(4)\n1111|0000\n0000|1111", {}),
        ('{"hx": ["XXXX"], "hz": ["ZZZZ"], "logicals": ["XXII"]}', {}),
        ('{"H": ["1111|0000", "0000|1111"], "stabilizers": ["XXXX", "YYYY"]}', {}),
    ],
)
def test_what_a_file_says_around_its_rows_is_understood(load, text, options):
    assert load(text, **options) == BELL


def test_a_tool_or_n_says_where_the_indices_start(load):
    idle_first = codes.from_pauli_strings(["IZZ"])
    assert load("MPP Z1*Z2") == load("Z(1) @ Z(2)") == load("Z1 Z2", n=3) == idle_first
    assert load("Z1 Z2", n=2) == ZZ


def test_signs_in_stims_and_qiskits_forms(load):
    expected = codes.from_pauli_strings(["-XZI", "ZXZ"])
    assert load("MPP !X0*Z1 Z0*X1*Z2") == load("PauliList(['-IZX', 'ZXZ'])") == expected
    assert (
        load('{"H": [[1,0,0,0,1,0], [0,1,0,1,0,1]], "phases": [1, 0], "layout": "blocks"}')
        == expected
    )


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("XXX XXX\nZZI III", {}, "line 1: .* one string or several"),
        ("[[4,1,2]]\nXXXX\nZZZZ", {}, r"line 1: states \[\[4,1\]\], but the rows give \[\[4,2\]\]"),
        ("# over GF(3)\nZZ", {"p": 5}, "line 1: the file has p = 3, but --p is 5"),
        ("1 1 for the first check\n1 1", {"layout": "css"}, "line 1: entries must be integers"),
        ("GF([[1, 1],\n[0, 0]\n], order=3)", {"p": 5}, "line 3: the file has p = 3"),
        ("1 1|0 0|2", {"p": 2}, "line 1: the entry 2 must lie between -2 and 2"),
        ("1 3|0 0", {"p": 2}, "line 1: the entry 3 must lie between"),
        ("X1 X2\nZ1 Z2", {}, r"may start at 0 or at 1; give n \(--n\), which is 2"),
        ("A qudit code\nZZ", {}, "give p"),
        ("Matrix(GF(4), 1, 2, [1, 1])", {"layout": "css"}, r"give field \(--field 4\)"),
        ("A code over GF(9)\n1 1 1|0 0 0", {}, r"line 1: names GF\(3\^2\).*give p"),
        ("X(0) @ X(1) + Z(0) @ Z(1)", {}, "line 1: .*one product of Pauli operators"),
        ("X(0) - Z(1)", {}, "one product"),
        ("X(0) Z(1)", {}, "one product"),
        ("ZZ\n1j*X(q(0))", {}, "line 2: .*times 1 or -1"),
        ("X(q(0, 1))*X(q(0, 2))", {}, r"the qubit of 'X\(q\(0, 1\)\)' has no place"),
        ("X(0) @ X(1)", {"p": 3}, "p = 2, but --p is 3"),
        ('{"stabilizers": [{"x": "11", "z": "00", "sign": -1}]}', {}, "at most a name"),
        ('{"stabilizers": [{"x": "11", "z": "0"}]}', {}, "line 1: .*equal lengths"),
        ('{"cirq_type": "PauliString"}', {}, "Cirq's JSON.*print each"),
        ("[[2,1]]_4\nZZ", {}, r"line 1: names GF\(4\)"),
        ("[[4,1,1,2]]\nXXXX\nZZZZ", {}, "subsystem"),
        ("g1 = ZZI\ng2 = IZZ\nX = XXX", {}, "line 3: the name 'X' is not understood"),
        ("ZZI\nIZZ\nGauge operators\nXXX", {}, "line 3: .* not understood"),
        ("Logical X: XXX\nZZI", {}, "line 2: follows a logical operator"),
        ("0 0|1 1\n-----\n1 1|0 0", {}, "line 2: rows below a rule"),
        ("1 1 1 1\n\n1 1 0 0\n0 0 1 1", {"layout": "css"}, "line 3: starts a second block"),
        ("[[1 1 1 1]]\n[[1 1 0 0]]", {"layout": "css"}, "line 2: starts a second block"),
        ("Hx =\n1 1 1 1", {"layout": "blocks"}, "named as the X half"),
        (
            "4,2,2\n11110000\n00001111\n\n4,3,1\n11110000",
            {"layout": "blocks"},
            "line 5: .*several codes",
        ),
        ("[[2,1]]\nXX\n[[2,1]]\nZZ", {}, "line 3: .*several codes"),
        ("XX\nZZ\n\nXXX\nZZI", {}, "several codes"),
        ('[{"stabilizers": ["XX"]}, {"stabilizers": ["ZZ"]}]', {}, "several codes"),
        ('{"X": [[1,1,1,1]], "Z": [[1,1,1,1]]}', {}, "--layout blocks for the first"),
        ('{"stabilizers": ["XX"], "gauge_ops": ["ZZ"]}', {}, "'gauge_ops' may change"),
        ('{"stabilizers": ["XX"], "generators": ["ZZ"]}', {}, "different codes"),
        ('{"stabilizers": ["XX"], "signs": [-1]}', {}, "write each sign in its string"),
        ("{'stabilizers': __import__('os').getcwd()}", {}, "not valid JSON"),
        (str(np.eye(40, dtype=int)), {"layout": "css"}, "left out in printing"),
        ("H 0\nMPP Z0*Z1", {}, "line 1: only MPP lines"),
        ("Little-endian labels\nXZ", {}, "qudit 1 on the left"),
        ("name,q1,q0\ng1,X,Z", {}, "order of their qudits"),
        ("1 w w^2 1", {}, "additive .* or as a linear"),
        ("%%MatrixMarket matrix array integer general\n1 2\n1\n2", {}, "the entry 2 is not 0 or 1"),
        ("%%MatrixMarket matrix array integer general\n1 2\n1", {}, "ends too early"),
        ("3 1\n1 2\n1 1 0\n2\n1\n1\n0\n1 3", {}, "disagree"),
        ("3 1\n1 2\n1 1 0\n2\n1\n1\n0\n1 2\n1 3", {}, "line 9: follows a whole alist"),
    ],
)
def test_doubt_is_named(load, text, options, message):
    with pytest.raises(InputError, match=message):
        load(text, **options)


def powers(field_line, entries="1 1 0 -1\n1 2 1 -1\n1 3 2 -1", form="coordinate", sizes="1 3 3"):
    return f"%%MatrixMarket matrix {form} complex general\n% {field_line}\n{sizes}\n{entries}"


@pytest.mark.parametrize(
    ("text", "row"),
    [
        (powers("Field: GF(5) Format: PowerInt"), [1, 2, 4, 0, 0, 0]),
        (powers("Field: GF(7)\n% Format: PowerInt"), [1, 3, 2, 0, 0, 0]),
        (powers("Field: GF(5) PrimitiveP(x): x+2 Format: PowerInt"), [1, 3, 4, 0, 0, 0]),
        (
            powers("Field: GF(5) Format: PowerInt", "0 -1\n-1 3\n2 0", "array", "1 3"),
            [1, 0, 4, 0, 3, 1],
        ),
        (powers("Field: GF(5) Format: AdditiveInt\n% Format: sparse"), [0, 1, 2, 4, 4, 4]),
        (powers("Field: GF(5) Format: VectorInt"), [0, 1, 2, 4, 4, 4]),
    ],
)
def test_qdistrnds_formats_over_a_prime_field(load, text, row):
    code = load(text)
    assert code == codes.from_check_matrix([row], code.group.p)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (powers("Field: GF(5) Format: Zech"), "line 2: the format must be .*'Zech'"),
        (powers("Field: GF(5) PrimitiveP(x): x+1 Format: PowerInt"), "line 2: .*primitive element"),
        (powers("Field: GF(5) PrimitiveP(x): x^2+2 Format: PowerInt"), "must be x - a"),
        (powers("Field: GF(5) Format: PowerInt\n% Format: VectorInt"), "another format"),
        (powers("Field: GF(5) Format: PowerInt", "1 1 -2 0", sizes="1 3 1"), "line 4: a power"),
        (powers("Field: GF(6)"), "line 2: .* a prime or its power, below 2\\^62, not 6"),
    ],
)
def test_a_format_that_is_not_understood_is_named(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_a_title_with_a_square_field_is_settled_by_p_or_by_the_word_additive(load):
    rows, wanted = "over GF(9)\n1 1 1|0 0 0", codes.from_pauli_strings(["XXX"], 3)
    assert load(f"A code {rows}", p=3) == load(f"An additive code {rows}") == wanted


def test_a_tie_between_numbers_and_strings_needs_a_header_to_go_to_the_numbers(load):
    assert load("x1,x2,z1,z2\n0,0,1,1") == load("2024\nZZ") == ZZ


def test_a_long_matrix_wins_a_tie_with_its_strings(load):
    assert load("XX\n" * 60 + "0 0|1 1\n" * 60) == ZZ


def test_only_rows_that_do_not_fit_together_hint_at_several_codes(load):
    with pytest.raises(InputError, match=r"do not commute.*line 4 starts a new block"):
        load("XX\nZZ\n\nXI\nIX")
    with pytest.raises(InputError, match=r"has no place .*: 'XX commute'$"):
        load("XX\nZZ\n\nXX commute\nZZ")


def claiming(shape, kind="<i8"):
    return saved(
        np.lib.format.write_array_header_1_0,
        {"descr": kind, "fortran_order": False, "shape": shape},
    )


def archive(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, data in members.items():
            packed.writestr(f"{name}.npy", data)
    return stream.getvalue()


def csr(**changes):
    parts = {"format": b"csr", "shape": [1, 2], "data": [1], "indices": [0], "indptr": [0, 1]}
    return saved(np.savez, **(parts | changes))


@pytest.mark.parametrize(
    "content",
    [
        claiming((10**6, 10**6)),
        claiming((10**12,)),
        claiming((9,), "<U99999999"),
        archive(hx=claiming((10**9, 4))),
        csr(shape=[10**9, 10**9]),
        b"\x93NUMPY\x02\x00\xff\xff\xff\x7f",
    ],
    ids=["matrix", "vector", "strings", "member", "sparse", "header"],
)
def test_a_huge_claim_in_a_binary_file_is_refused_unread(load, content):
    with pytest.raises(InputError, match=r"at most|expected 2147483647 bytes"):
        load(content)


def test_bad_binary_files_are_named_and_nothing_is_unpickled(load):
    cases = [
        (saved(np.save, np.array([{"a": 1}])), "pickled objects are never loaded"),
        (claiming((2, 2)), "expected 32 bytes got 0"),
        (csr(indices=[10**6]), "no whole .npz"),
        (saved(np.savez, np.eye(2), np.eye(2)), '"hx" and "hz"'),
    ]
    for content, message in cases:
        with pytest.raises(InputError, match=message):
            load(content, layout="blocks")


def test_the_command_says_how_it_read_the_file(cli, tmp_path):
    (tmp_path / "c.txt").write_text("[[3,1]]_3\nZZI\nIZZ\nLogical X: XXX")
    done = cli("solve", tmp_path / "c.txt", "--json")
    assert json.loads(done.out)["p"] == 3
    for part in (
        "field is from line 1",
        "line 4 is no stabilizer",
        "2 Pauli strings",
        "fits what line 1",
    ):
        assert part in done.err


def test_a_half_that_is_null_has_no_checks(load):
    assert load('{"hx": null, "hz": ["ZZ"]}') == ZZ


def gf4_alist(rows, wrong=0):
    """Write the strings with 1 for X, 2 for Z and 3 for Y, and with lists padded by zeros."""
    table = np.array([["IXZY".index(letter) for letter in row] for row in rows])
    lists = [[np.flatnonzero(line) + 1 for line in side] for side in (table.T, table)]
    values = [line[line > 0] for side in (table, table.T ^ wrong) for line in side]
    weights = [list(map(len, side)) for side in lists]
    lines = [table.T.shape, map(max, weights), *weights, *lists[0], *lists[1], *values]
    return "\n".join(" ".join(map(str, [*line, *[0] * (i > 3)])) for i, line in enumerate(lines))


def test_an_alist_with_values_is_a_whole_code(tmp_path):
    rows, path = ["XZZXI", "IXZZX", "YZIZY", "ZXIXZ"], tmp_path / "code.alist"
    path.write_text(gf4_alist(rows))
    assert load_subgroup(path) == codes.from_pauli_strings(rows)
    path.write_text(gf4_alist(["XXXX", "ZZZZ"], wrong=3))
    with pytest.raises(InputError, match="line 13: disagrees with its row"):
        load_subgroup(path)
    path.write_text(gf4_alist(["XXXX", "ZZZZ"], wrong=4))
    with pytest.raises(InputError, match="line 13: must have 2 values from 1 to 3"):
        load_subgroup(path)


def test_a_subsystem_flag_is_harmless_only_if_k_shows_no_gauge_qubit(tmp_path):
    path, entry = tmp_path / "c.json", {"is_subsystem": 1, "isotropic_generators": ["X0X1", "Z2"]}
    path.write_text(json.dumps({"7": entry | {"n": 3, "k": 1}}))
    assert load_subgroup(path) == codes.from_pauli_strings(["XXI", "IIZ"])
    for more, message in (({"k": 0}, "states k = 0"), ({"n": 3}, "not understood")):
        path.write_text(json.dumps(entry | more))
        with pytest.raises(InputError, match=message):
            load_subgroup(path)


def test_two_files_may_be_the_halves_of_each_row(tmp_path):
    x, z = tmp_path / "x.txt", tmp_path / "z.txt"
    x.write_text("1 0 0 0\n0 1 0 0")
    z.write_text("0 1 1 0\n1 0 0 1")
    assert load_subgroup(x, z, layout="blocks") == codes.from_pauli_strings(["XZZI", "ZXIZ"])
    z.write_text("0 1 1 0")
    with pytest.raises(InputError, match=r"its shape \(2, 4\), but the second is of shape"):
        load_subgroup(x, z, layout="blocks")


def test_a_key_named_xz_is_no_code(load):
    assert load('{"a": {"stabilizers": ["ZZ"]}, "b": {"xz": 1}}') == ZZ


@pytest.mark.parametrize("p", [2, 7, 101, 2**61 - 1])
@pytest.mark.parametrize("gap", [",", ", ", ";", " ", "\t", " , "])
def test_long_rows_mean_the_same_however_their_numbers_are_written(tmp_path, p, gap):
    rows = WeylHeisenbergGroup(p, 120).random_subgroup(4, seed=0).projection
    # The last row depends on the others.
    rows = np.vstack([rows, (rows[0] + rows[1]) % p])
    wanted = codes.from_check_matrix(rows[:-1], p=p)
    forms = [("%d", gap), ("%d.0", gap), ("%3d", gap), ("%.18e", gap), ("%d", "")]
    for cell, between in forms[: 5 if p <= 7 else 4 if p < 2**53 else 3]:
        text = "\n".join(between.join(cell % entry for entry in row) for row in rows.tolist())
        (tmp_path / "code.csv").write_text(text)
        assert load_subgroup(tmp_path / "code.csv", p=p, layout="blocks") == wanted


@pytest.mark.parametrize("cell", ["0.5", "nan", "inf", "", "x", "1e400", "0x1", "1_0"])
def test_a_long_row_with_a_bad_cell_is_named(tmp_path, cell):
    rows = [["0"] * 240 for _ in range(3)]
    rows[1][100] = cell
    (tmp_path / "code.csv").write_text("\n".join(map(",".join, rows)))
    with pytest.raises(InputError, match="line 2"):
        load_subgroup(tmp_path / "code.csv", p=11, layout="blocks")


@pytest.mark.parametrize("n", [3, 120])
def test_an_empty_cell_beside_the_bar_is_refused(tmp_path, n):
    (tmp_path / "code.tsv").write_text("\t".join(["1"] * n + ["", "|"] + ["0"] * n))
    with pytest.raises(InputError, match="line 1: every cell needs a value"):
        load_subgroup(tmp_path / "code.tsv", p=3)
