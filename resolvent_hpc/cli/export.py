"""The `export` command."""

import sys
from argparse import Namespace
from pathlib import Path

from resolvent_hpc.errors import Exit, InputError
from resolvent_hpc.formats.results import Results
from resolvent_hpc.parallel.startup import launcher_rank
from resolvent_hpc.view import paraview
from resolvent_hpc.view.selection import Choice, select

MOST_PHASES = 1000


def export(arguments: Namespace) -> int:
    if launcher_rank():  # under mpirun, one writer is enough
        return Exit.DONE
    if arguments.phases is not None and not 1 <= arguments.phases <= MOST_PHASES:
        raise InputError(f"--phases {arguments.phases}: give 1 to {MOST_PHASES} snapshots.")
    with Results(arguments.results) as results:
        views = _chosen_views(results, Choice.from_arguments(arguments))
        default = results.path.with_name(f"{results.path.stem}-paraview")
        folder = Path(arguments.output or default).expanduser()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            _write(results, views, folder, arguments.phases)
        except OSError as error:
            raise InputError(
                f"cannot write in {folder} ({error.strerror or error}). With -o, choose a folder "
                "that is writable and has room."
            ) from None
    return Exit.DONE


def _chosen_views(results: Results, choice: Choice) -> list[paraview.View]:
    selection = select(results, choice)
    if not (selection.points or selection.eigenmodes or selection.growth):
        raise InputError(f"{results.path} has no computed mode. Run or resume its case.")
    views = paraview.views(results, selection)
    if not views:
        raise InputError(
            f"{results.path} stores none of the chosen modes on a grid. Run the case again with "
            "`output.modes: all`, and with `response.full_state: true` if it has B and C."
        )
    for side in paraview.off_grid(results) if selection.points else ():
        _warn(f"the {side} is left out: with {side}.matrix its unknowns are not on the grid.")
    if results.grid.points is None and "nodes" not in results.grid.group:
        _warn("the case has no grid.points, so x is the number of the point.")
    return views


def _write(results: Results, views: list[paraview.View], folder: Path, phases: int | None) -> None:
    mesh = paraview.mesh_for(results, views[0])
    for view in views:
        numbers = ", ".join(f"{name} {value:.6g}" for name, value in view.numbers.items())
        print(f"wrote {paraview.write_view(results, view, mesh, folder)}: {numbers}", flush=True)
        if not phases or not view.vectors:
            continue
        if view.numbers.get("omega") and "time" not in view.numbers:
            series = paraview.write_phases(results, view, mesh, folder, phases)
            print(f"wrote {series}: {phases} snapshots of one period", flush=True)
        else:
            _warn(f"{view.name} has no period, so it gets no snapshots.")
    for series in paraview.write_series(views, folder):
        print(f"wrote {series}: the mode over time", flush=True)


def _warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)
