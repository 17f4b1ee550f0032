"""The command line. Each command's module is imported only when it is used."""

import argparse
import importlib
import re
import signal
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from resolvent_hpc import __version__
from resolvent_hpc.cli.job import guarded
from resolvent_hpc.cli.selection_flags import add_selection_flags
from resolvent_hpc.cli.stopping import duration
from resolvent_hpc.errors import InputError
from resolvent_hpc.parallel.startup import limit_threads

EXIT_STATUSES = (
    "exit status: 0 done; 2 bad input or environment; 3 finished with failed points; "
    "75 stopped, resumable; 1 a bug"
)


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def _shard(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"(\d+)/(\d+)", text)
    if not found or not int(found[1]) < int(found[2]) <= 10**6:
        raise argparse.ArgumentTypeError(f"'{text}' is no shard; write I/N with I from 0 to N - 1")
    return int(found[1]), int(found[2])


def build_parser() -> Parser:
    parser = Parser(
        prog="resolvent-hpc",
        description="Parallel resolvent and global stability analysis.",
        epilog=EXIT_STATUSES,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, epilog: str | None = None) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=purpose, description=purpose, epilog=epilog, allow_abbrev=False
        )

    run = command(
        "run",
        "run every analysis that a case names, or resume it",
        f"Options after -- go to PETSc. {EXIT_STATUSES}",
    )
    check = command("check", "validate a case without factorizing; print its plan and its needs")
    for reader in (run, check):
        reader.add_argument("case", metavar="CASE.yaml")
        reader.add_argument("-o", "--output", metavar="FILE", help="the results file")
        reader.add_argument(
            "--set", action="append", default=[], metavar="a.b=VALUE", help="override a key"
        )
    run.add_argument("--overwrite", action="store_true", help="replace existing results")
    run.add_argument(
        "--time-limit", type=duration, metavar="TIME", help="stop after 90 (s), 45m, 11:50:00, ..."
    )

    run.add_argument(
        "--shard", type=_shard, metavar="I/N", help="compute only share I (from 0) of N; see merge"
    )

    merge = command("merge", "join the shards of a sweep into one results file")
    merge.add_argument("shards", nargs="+", metavar="SHARD.h5")
    merge.add_argument("-o", "--output", metavar="FILE", help="default: the name without .shard-*")
    merge.add_argument("--overwrite", action="store_true", help="replace an existing file")

    show = command("show", "print the gains and eigenvalues of a results file")
    show.add_argument("results", metavar="RESULTS.h5")
    show.add_argument("--csv", action="store_true", help="CSV with all digits")
    table = show.add_mutually_exclusive_group()
    table.add_argument("--eigen", action="store_true", help="the eigenvalues alone")
    table.add_argument(
        "--table",
        type=str.lower,
        metavar="NAME",
        help="actuators, harmonics, amplification, times, wavelets or growth, at every point",
    )
    table.add_argument("--peaks", action="store_true", help="the maxima of the leading gain")
    table.add_argument(
        "--resample", type=int, metavar="N", help="the gain curves at N evenly spaced frequencies"
    )

    plot = command("plot", "draw the gains, the spectrum and the modes, and write an HTML report")
    plot.add_argument("results", metavar="RESULTS.h5")
    plot.add_argument("-o", "--output", metavar="DIR", help="default: RESULTS-plots")
    plot.add_argument("--pdf", action="store_true", help="a PDF beside each PNG")
    plot.add_argument("--dpi", type=int, default=200, metavar="N", help="default: %(default)s")
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    plot.add_argument("--variable", metavar="NAME", help="only these variables", **several)
    plot.add_argument("--slice", metavar="z=0", help="planes through a 3D grid", **several)
    plot.add_argument("--animate", action="store_true", help="also a GIF of one period")
    plot.add_argument("--no-zoom", action="store_true", help="show the whole grid")
    add_selection_flags(plot)

    export = command("export", "write modes as VTU files for ParaView")
    export.add_argument("results", metavar="RESULTS.h5")
    export.add_argument("-o", "--output", metavar="DIR", help="default: RESULTS-paraview")
    export.add_argument("--phases", type=int, metavar="N", help="also N snapshots of one period")
    add_selection_flags(export)

    convert = command("convert", "write a matrix, vector or table in a form that is read by slices")
    convert.add_argument("input", metavar="INPUT[:name]")
    convert.add_argument("target", nargs="?", metavar="OUTPUT")
    convert.add_argument("-o", "--output", metavar="OUTPUT", help="another way to name the output")
    convert.add_argument(
        "--format",
        type=str.lower,
        choices=("hdf5", "petsc"),
        help="default: petsc for .petsc, .bin and .dat, else hdf5",
    )
    convert.add_argument("--overwrite", action="store_true", help="replace an existing output")

    example = command("example", "list the example cases, or write one here")
    example.add_argument("name", nargs="?", metavar="NAME")

    command("schema", "print a JSON schema of the case file, for editors")
    command("doctor", "say what is installed, what is missing and how to mend it")
    return parser


def _dispatch(words: list[str]) -> int:
    end = words.index("--") if "--" in words else len(words)
    arguments = build_parser().parse_args(words[:end])
    arguments.petsc = words[end + 1 :]
    if arguments.command in ("show", "example"):
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # quiet under `| head`
    module = importlib.import_module(f"resolvent_hpc.cli.{arguments.command}")
    return getattr(module, arguments.command)(arguments)


def main(words: Sequence[str] | None = None) -> int:
    limit_threads()
    return int(guarded(lambda: _dispatch(list(sys.argv[1:] if words is None else words))))
