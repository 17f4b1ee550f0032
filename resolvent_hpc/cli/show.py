"""The `show` command."""

import sys
from argparse import Namespace

import numpy as np

from resolvent_hpc.errors import Exit, InputError
from resolvent_hpc.formats.layout import DONE
from resolvent_hpc.formats.results import Results
from resolvent_hpc.view import tables
from resolvent_hpc.view.columns import Columns, aligned, write_csv
from resolvent_hpc.view.extension_tables import TABLES, computed_slots
from resolvent_hpc.view.verdict import caveats, findings, rough_curves

MOST_SAMPLES = 10**6


def show(arguments: Namespace) -> int:
    with Results(arguments.results) as results:
        columns = _chosen_table(arguments, results)
        if columns is None:
            print("\n\n".join([*tables.tables(results), *findings(results)]))
        elif arguments.csv:
            write_csv(columns)
        else:
            print(aligned(columns))
        on_curve = arguments.resample is not None or arguments.peaks
        for caveat in (*caveats(results), *(rough_curves(results) if on_curve else ())):
            print(f"warning: {caveat}", file=sys.stderr)
    return Exit.DONE


def _chosen_table(arguments: Namespace, results: Results) -> Columns | None:
    on_curve = arguments.resample is not None or arguments.peaks
    without_gains = arguments.csv and not on_curve and "resolvent" not in results.file
    only_growth = without_gains and "growth" in results.file and not arguments.eigen
    if name := arguments.table or "growth" * only_growth:
        stored = [name for name, table in TABLES.items() if table.dataset in results.file]
        if name not in stored:
            remedy = f"Choose from: {', '.join(stored)}." if stored else "Leave the flag out."
            raise InputError(f"--table: {results.path} has no table '{name}'. {remedy}")
        return TABLES[name].columns(results, computed_slots(results))
    if arguments.eigen or without_gains:
        if "eigen" not in results.file:
            raise InputError(f"{results.path} has no eigenvalues. Run a case with `eigen:` first.")
        return tables.eigenvalue_columns(results)
    if not on_curve:
        return tables.gain_columns(results, everything=True) if arguments.csv else None
    if len(set(results.omega[np.isin(results.status, DONE)])) < 2:
        raise InputError(f"{results.path} has no curve: it needs two computed frequencies or more.")
    if arguments.peaks:
        return tables.peak_columns(results)
    if not 2 <= arguments.resample <= MOST_SAMPLES:
        raise InputError(
            f"--resample {arguments.resample}: give 2 to {MOST_SAMPLES:,} frequencies."
        )
    return tables.resampled_columns(results, arguments.resample)
