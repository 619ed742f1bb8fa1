"""The command line's grammar. It imports nothing heavy."""

from __future__ import annotations

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias, cast

from .. import __version__
from ..base.defaults import DEFAULT_ERROR
from ..methods.table import DEFAULT, METHODS

_ENGINES = ["auto", "aer", "stabilizer"]
_METHODS = list(METHODS)
_NOISE = (
    "a share of random shots, rates such as flip:0.01,decay:0.05, a fake backend such as "
    "FakeKingston or FakeKingston,t2_star:3e-5, ions or ions,two_qubit:0.003, or the .json file of "
    "an Aer NoiseModel"
)
#: For each command, the function that adds its flags, and what it does.
_Commands: TypeAlias = dict[str, tuple[Callable[[ArgumentParser], None], str]]


class _CommandParser(ArgumentParser):
    """Takes files before, after and between options, unless it has subcommands of its own."""

    #: argparse's intermixed parse calls the plain one, which must then stay plain.
    is_plain = False

    def parse_known_args(self, args: Sequence[str] | None = None, namespace: Any = None) -> Any:  # type: ignore[override]
        if self.is_plain:
            return super().parse_known_args(args, namespace)
        self.is_plain = True
        try:
            return self.parse_known_intermixed_args(args, namespace or Namespace())
        finally:
            self.is_plain = False


def _add_commands(parser: ArgumentParser, dest: str, commands: _Commands) -> None:
    choices = parser.add_subparsers(dest=dest, required=True, parser_class=_CommandParser)
    for name, (add_arguments, about) in commands.items():
        add_arguments(choices.add_parser(name, help=about, description=about, allow_abbrev=False))


def _add_problem(
    parser: ArgumentParser, files_flag: str | None = None, sizes: str | None = None
) -> None:
    """``sizes`` is the ``nargs`` of --p and --n."""
    problem = parser.add_argument_group(
        "problem",
        "a file, two files (HX then HZ), or --p and --n with --generator, --random or --oracle",
    )
    about = "Pauli strings or a check matrix, as text, JSON, Matrix Market, alist, .npy or .npz"
    if files_flag:
        problem.add_argument(
            files_flag, dest="files", nargs="+", default=[], metavar="FILE", help=about
        )
    else:
        problem.add_argument("files", nargs="*", default=[], metavar="FILE", help=about)
    problem.add_argument(
        "--p", type=int, nargs=sizes, help="the prime; beside a code file, its field"
    )
    problem.add_argument("--n", type=int, nargs=sizes, help="the number of qudits")
    problem.add_argument(
        "--kind", choices=["+", "-"], help="the extraspecial group (default +, Weyl-Heisenberg)"
    )
    problem.add_argument(
        "--generator", action="append", metavar='"X|Y|Z"', help='one generator, as "1 0|2 1|1"'
    )
    problem.add_argument(
        "--random", type=int, metavar="D", help="a random subgroup of order p^D, drawn from --seed"
    )
    problem.add_argument(
        "--oracle",
        metavar="FILE",
        help="a circuit whose first qubits hold x, y and z, and that writes f's output",
    )
    problem.add_argument(
        "--signs",
        action=BooleanOptionalAction,
        default=True,
        help="hide a code with an odd number of Ys on one more qubit, which keeps its signs",
    )
    problem.add_argument(
        "--layout",
        choices=["blocks", "interleaved", "css"],
        help="a matrix's columns: X|Z, or x1,z1,x2,..., or both HX and HZ",
    )
    problem.add_argument(
        "--field", type=int, metavar="Q", help="a matrix's rows are linear over GF(Q), with Q = p^m"
    )
    problem.add_argument("--seed", type=int, help="the same seed gives the same result")


def _add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def _add_report(parser: ArgumentParser) -> None:
    _add_json(parser)
    parser.add_argument(
        "--evidence",
        action="store_true",
        help="also print the figures behind an answer from noisy counts",
    )


def _add_decoupling(parser: ArgumentParser, device_flag: str) -> None:
    parser.add_argument(
        "--no-decoupling",
        action="store_true",
        help=f"with {device_flag}: give waiting qubits no pulses",
    )


def _solve(parser: ArgumentParser) -> None:
    _add_problem(parser)
    parser.add_argument("--method", choices=_METHODS, default=DEFAULT.name)
    parser.add_argument("--engine", choices=_ENGINES, default="auto")
    parser.add_argument("--noise", help=f"solve on a simulated device: {_NOISE}")
    parser.add_argument(
        "--dynamic",
        action=BooleanOptionalAction,
        help="with --noise: the round with feed-forward, or the static one (default: the better)",
    )
    _add_decoupling(parser, "--noise")
    parser.add_argument("--max-rounds", type=int, metavar="R", help="give up after R rounds")
    _add_report(parser)


def _add_qubits(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--qubits",
        type=int,
        nargs="+",
        metavar="Q",
        help="the state's qubits; the rest are traced out",
    )


def _learn(parser: ArgumentParser) -> None:
    parser.add_argument(
        "circuit", metavar="FILE", help="OpenQASM, QPY or Stim: prepares the state from |0>"
    )
    parser.add_argument("--p", type=int, default=2, help="the prime (default 2)")
    _add_qubits(parser)
    parser.add_argument("--engine", choices=_ENGINES, default="auto")
    parser.add_argument(
        "--tolerance", type=float, help="how near 1 an expectation is (default 0.01)"
    )
    parser.add_argument("--noise", help=f"learn on a simulated device: {_NOISE}")
    _add_decoupling(parser, "--noise")
    parser.add_argument("--shots", type=int, help="with --noise: the budget (default 8192)")
    parser.add_argument("--seed", type=int, help="the same seed gives the same result")
    _add_report(parser)


_SUBJECTS = {
    "fourier": "the Fourier gate on one digit",
    "sum": "the SUM gate on two digits",
    "qft": "the QFT over the group",
    "u-alpha": "the gate U_alpha",
    "u-cg": "the Clebsch-Gordan transform U_CG",
    "oracle": "the oracle that hides H",
    "round": "one round of a method",
    "abelian-stage": "the circuit that reads the signs or phases of a span",
}
_QUANTUM_METHODS = [name for name, method in METHODS.items() if method.is_quantum]


def _add_synthesis(parser: ArgumentParser, what: str) -> None:
    gates = parser.add_argument_group("gates")
    of_qft = ["paper", "recursive"]
    if what != "abelian-stage":
        gates.add_argument(
            "--construction",
            choices=["auto", "dense", "arithmetic", *(of_qft if what in ("qft", "round") else [])],
            help="how the gates are built from qubits (default auto)",
        )
    if what in ("fourier", "qft", "u-cg", "round", "solve"):
        gates.add_argument(
            "--error", type=float, help="of each arithmetic Fourier gate (default 1e-6)"
        )
    gates.add_argument(
        "--uncompute",
        choices=["unitary", "measurement"],
        default="unitary",
        help="how arithmetic undoes an AND (default unitary)",
    )
    parser.set_defaults(construction="auto", error=DEFAULT_ERROR)


def _add_shape(parser: ArgumentParser) -> None:
    parser.add_argument("--dynamic", action="store_true", help="measure early and reuse qubits")
    parser.add_argument("--copies", type=int, choices=[1, 2], help="1 is enough for a normal H")


def _add_fourier(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--fourier",
        choices=["auto", "measured", "unitary"],
        help="in a branch or an arithmetic round: measure in the Fourier basis, or apply F "
        "(default: by p)",
    )


def _add_parameters(parser: ArgumentParser, what: str) -> None:
    """Add the flags that say which gate or circuit is meant."""
    match what:
        case "u-alpha":
            parser.add_argument("--alpha", type=int, default=-1, help="(default -1)")
        case "u-cg":
            parser.add_argument("--k", type=int, help="the first label (default -l, or 1)")
            parser.add_argument("--l", type=int, help="the second label (default -k)")
        case "round":
            _add_shape(parser)
            _add_fourier(parser)
            parser.add_argument(
                "--reuse-label", action="store_true", help="one output digit, reset often"
            )
            parser.add_argument(
                "--labels", type=int, nargs="+", metavar="K", help="the branch for these labels"
            )
        case "abelian-stage":
            parser.add_argument("--span", metavar="FILE", help="recover's JSON output")
        case "solve":
            _add_fourier(parser)
    _add_synthesis(parser, what)


def _add_file_format(parser: ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--format",
        choices=["qasm2", "qasm3", "qpy", "braket", "cirq", "ibm", "ionq"],
        help=f"default: {default}",
    )
    parser.add_argument(
        "--no-barriers", action="store_true", help="for a device that refuses barriers"
    )
    parser.add_argument("--single-register", action="store_true", help="measure into one register")


def _add_method(parser: ArgumentParser, nargs: str | None = None) -> None:
    parser.add_argument(
        "--method", choices=_QUANTUM_METHODS, nargs=nargs, help=f"(default {DEFAULT.name})"
    )


def _export_circuit(what: str, parser: ArgumentParser) -> None:
    _add_problem(parser)
    _add_parameters(parser, what)
    if what == "round":
        _add_method(parser)
    parser.add_argument("-o", "--output", default="-", metavar="FILE", help="default: print it")
    _add_file_format(parser, "by the suffix, else qasm2")
    if what in ("round", "abelian-stage"):
        parser.add_argument("--manifest", metavar="FILE", help="also write what recover will need")
    parser.add_argument("--nested", action="store_true", help="define each gate once")
    parser.add_argument(
        "--keep-toffolis", action="store_true", help="write ccx, t and rz, for resource estimators"
    )
    parser.set_defaults(manifest=None)


def _export_job(parser: ArgumentParser) -> None:
    _add_problem(parser)
    _add_method(parser)
    _add_shape(parser)
    parser.add_argument("--state", metavar="FILE", help="learn this circuit's state")
    _add_qubits(parser)
    parser.add_argument("--span", metavar="FILE", help="for a second job: recover's JSON output")
    parser.add_argument(
        "--backend",
        metavar="NAME",
        help="compile all circuits on one layout, for a fake backend such as FakeKingston, or a "
        "device of your saved IBM account",
    )
    _add_decoupling(parser, "--backend")
    parser.add_argument(
        "-o", "--output", required=True, metavar="FOLDER", help="for the circuits and the manifest"
    )
    _add_file_format(parser, "qasm2, or with --backend qasm3")


def _export(parser: ArgumentParser) -> None:
    cast(_CommandParser, parser).is_plain = True
    subjects: _Commands = {
        what: (partial(_export_circuit, what), about) for what, about in _SUBJECTS.items()
    }
    subjects["job"] = _export_job, "the circuits of a hardware job, with its pads and controls"
    _add_commands(parser, "what", subjects)


def _recover(parser: ArgumentParser) -> None:
    parser.add_argument(
        "counts",
        nargs="+",
        metavar="COUNTS",
        help="files of counts, for a job in its order; or with --noise, a job's folder",
    )
    parser.add_argument("--manifest", metavar="FILE", help="as export wrote it")
    parser.add_argument(
        "--bit-order",
        choices=["qiskit", "braket", "joined", "joined-reversed", "pytket", "pytket-dlo"],
        help="where the file's format does not tell",
    )
    parser.add_argument("--noise", help=f"rehearse the files of an exported job: {_NOISE}")
    parser.add_argument(
        "--shots", type=int, help="for probabilities and --noise: the shots of each circuit"
    )
    parser.add_argument(
        "--trust-controls",
        action="store_true",
        help="vouch that the controls ran as written, although barriers were lost or qubits differ",
    )
    _add_problem(parser, files_flag="--problem")
    _add_report(parser)


def _cost_of(what: str, parser: ArgumentParser) -> None:
    parser.epilog = "Several values of an option give a table on one model. Name any file first."
    _add_problem(parser, sizes="+")
    _add_parameters(parser, what)
    if what in ("round", "solve"):
        _add_method(parser, "+")
    if what == "round":
        parser.add_argument(
            "--complete", action="store_true", help="the whole circuit, and not a branch"
        )
    parser.set_defaults(method=None, fourier=None, labels=None, complete=False)
    parser.add_argument("-o", "--output", metavar="FILE", help="also write the table as CSV")
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--csv", action="store_true", help="print CSV")
    form.add_argument("--json", action="store_true", help="print JSON")


def _cost(parser: ArgumentParser) -> None:
    cast(_CommandParser, parser).is_plain = True
    abouts = _SUBJECTS | {"solve": "a whole solve, with its expected queries"}
    subjects: _Commands = {what: (partial(_cost_of, what), about) for what, about in abouts.items()}
    _add_commands(parser, "what", subjects)


def _sweep(parser: ArgumentParser) -> None:
    grid = parser.add_argument_group("grid", "each takes one or more values")
    grid.add_argument("--p", type=int, nargs="+", required=True, help="primes")
    grid.add_argument("--n", type=int, nargs="+", required=True, help="numbers of qudits")
    grid.add_argument(
        "--dimension", type=int, nargs="+", metavar="D", help="|H| = p^D (default ceil(n/2))"
    )
    grid.add_argument("--rounds", type=int, nargs="+", help="the most rounds, or the noisy shots")
    grid.add_argument("--noise", nargs="+", help=_NOISE)
    grid.add_argument("--method", nargs="+", choices=_METHODS, help=f"(default {DEFAULT.name})")
    parser.add_argument("--job", action="store_true", help="with --noise: add pads and controls")
    parser.add_argument("--trials", type=int, default=20, help="for each setting (default 20)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--engine", choices=_ENGINES, default="stabilizer")
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="write CSV here, and resume from FILE.trials.jsonl"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, default=1, help="processes on this machine")
    where.add_argument("--dask", metavar="ADDRESS", help="the address of a Dask scheduler")
    _add_json(parser)


_COMMANDS: _Commands = {
    "solve": (_solve, "hide a subgroup in an oracle, sample it, and recover it"),
    "learn": (_learn, "find the stabilizers of the state that a circuit prepares"),
    "export": (_export, "write a gate, a round or a hardware job as OpenQASM or QPY"),
    "recover": (_recover, "recover H from measured counts; check it if the problem is given"),
    "cost": (_cost, "count the qubits and gates of a gate, a round or a whole solve"),
    "sweep": (_sweep, "tabulate success and queries over many seeded instances"),
}


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="weylhsp",
        description="The hidden subgroup problem over Weyl-Heisenberg groups, as Qiskit circuits.",
        epilog="Exit status: 0 done; 1 the samples do not determine H; 2 bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    _add_commands(parser, "command", _COMMANDS)
    return parser
