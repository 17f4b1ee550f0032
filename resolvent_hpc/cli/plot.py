"""The `plot` command."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from resolvent_hpc.errors import Exit, InputError
from resolvent_hpc.formats.results import Results
from resolvent_hpc.parallel.startup import launcher_rank
from resolvent_hpc.view.pictures.domain import Domain
from resolvent_hpc.view.pictures.extensions import extension_pictures
from resolvent_hpc.view.pictures.files import Folder
from resolvent_hpc.view.pictures.gains import gain_pictures
from resolvent_hpc.view.pictures.modes import read_modes, stored_variables
from resolvent_hpc.view.pictures.report import write_report
from resolvent_hpc.view.pictures.shapes import Shapes
from resolvent_hpc.view.pictures.spectrum import spectrum_picture
from resolvent_hpc.view.pictures.style import Picture, house_style
from resolvent_hpc.view.selection import Choice, Selection, select
from resolvent_hpc.view.verdict import caveats, rough_curves

DPI_RANGE = 50, 1200


def plot(arguments: Namespace) -> int:
    if launcher_rank():  # under mpirun, all ranks would write the same files
        return Exit.DONE
    if not DPI_RANGE[0] <= arguments.dpi <= DPI_RANGE[1]:
        raise InputError(f"--dpi {arguments.dpi}: give {DPI_RANGE[0]} to {DPI_RANGE[1]}.")
    with Results(arguments.results) as results, house_style():
        selection = select(results, Choice.from_arguments(arguments))
        _require_modes(arguments, results)
        domain = Domain(results, [_slice(text) for text in arguments.slice])
        variables = _variables(arguments, results)
        shapes = Shapes(domain, variables, not arguments.no_zoom, arguments.animate)
        path = arguments.output or results.path.with_name(f"{results.path.stem}-plots")
        folder = Folder(Path(path).expanduser(), arguments.dpi, arguments.pdf)
        warnings, report = [*caveats(results), *rough_curves(results)], folder.path / "report.html"
        try:
            folder.path.mkdir(parents=True, exist_ok=True)
            saved = [(folder.save(p), p.caption) for p in _pictures(results, selection, shapes)]
            write_report(report, results, [(files[0], text) for files, text in saved], warnings)
        except OSError as error:
            raise InputError(
                f"cannot write the pictures to {folder.path} ({error.strerror or error}). "
                "Choose another folder with -o."
            ) from None
    for warning in warnings:
        _warn(warning)
    written = [*(file for files, _ in saved for file in files), report]
    print("\n".join(f"wrote {file}" for file in written))
    return Exit.DONE


def _warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)


def _pictures(results: Results, selection: Selection, shapes: Shapes) -> Iterator[Picture]:
    yield from gain_pictures(results, selection.points)
    yield from extension_pictures(results, selection)
    if len(results.eigenvalues):
        yield spectrum_picture(results)
    for mode in read_modes(results, selection):
        yield from shapes.pictures(mode)
        if shapes.animate and not mode.omega:
            _warn(f"{mode.name} is not animated: at zero frequency it has no period.")


def _require_modes(arguments: Namespace, results: Results) -> None:
    vectors = ["resolvent/response", "eigen/direct", "growth/final"]
    for flag, paths in (
        ("mode", ["resolvent/response", "resolvent/wavemaker", "growth/final"]),
        ("eigenmode", ["eigen/direct", "eigen/wavemaker"]),
        ("slice", [*vectors, "resolvent/wavemaker", "eigen/wavemaker"]),
        ("variable", vectors),
        ("animate", vectors),
    ):
        if getattr(arguments, flag) and not any(path in results.file for path in paths):
            raise InputError(
                f"--{flag}: {results.path} stores no modes. Leave the flag out, or run the case "
                "again with `output.modes: all`."
            )


def _variables(arguments: Namespace, results: Results) -> list[str]:
    stored = stored_variables(results)
    for name in arguments.variable:
        if name not in stored:
            remedy = f"Choose from {', '.join(stored)}." if stored else "Leave the flag out."
            raise InputError(f"--variable {name}: the modes have no such variable. {remedy}")
    return list(dict.fromkeys(arguments.variable))


def _slice(text: str) -> tuple[str, float]:
    axis, _, level = text.partition("=")
    try:
        return axis.strip().lower(), float(level)
    except ValueError:
        raise InputError(f"--slice {text}: give an axis and a place, such as z=0.") from None
