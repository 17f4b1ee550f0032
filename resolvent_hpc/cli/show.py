"""The `show` command."""

import sys
from argparse import Namespace

from resolvent_hpc.errors import Exit, InputError
from resolvent_hpc.formats.results import Results
from resolvent_hpc.view import tables
from resolvent_hpc.view.verdict import caveats


def show(arguments: Namespace) -> int:
    with Results(arguments.results) as results:
        eigen_only = arguments.eigen or "resolvent" not in results.file
        if arguments.eigen and "eigen" not in results.file:
            raise InputError(f"{results.path} has no eigenvalues. Run a case with `eigen:` first.")
        if not eigen_only and arguments.csv:
            tables.write_gain_csv(results)
        elif not eigen_only:
            print("\n\n".join(tables.tables(results)))
        elif "eigen" in results.file and arguments.csv:
            tables.write_eigenvalue_csv(results)
        elif "eigen" in results.file:
            print(tables.aligned(tables.eigenvalue_rows(results)))
        for caveat in caveats(results):
            print(f"warning: {caveat}", file=sys.stderr)
    return Exit.DONE
