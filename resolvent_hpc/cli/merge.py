"""The `merge` command."""

from argparse import Namespace
from pathlib import Path

from resolvent_hpc.cli.job import complain
from resolvent_hpc.errors import Exit, InputError
from resolvent_hpc.formats import shards
from resolvent_hpc.formats.access import locked, require_writable
from resolvent_hpc.formats.results import Results
from resolvent_hpc.view.verdict import caveats, failures


def merge(arguments: Namespace) -> int:
    paths = [Path(name).expanduser() for name in dict.fromkeys(arguments.shards)]
    output = Path(arguments.output or shards.whole_path(paths[0])).expanduser()
    if output.resolve() in (path.resolve() for path in paths):
        raise InputError(f"{output} is one of the inputs. Name the merged file with -o.")
    require_writable(output)
    with locked(output):
        if output.exists() and not arguments.overwrite:
            raise InputError(f"{output} exists. Choose another file with -o, or add --overwrite.")
        try:
            shards.merge(paths, output)
        except (OSError, RuntimeError) as error:
            cause = str(error).partition("\n")[0]
            raise InputError(f"merging failed ({cause}). Is the disk of {output} full?") from None
    with Results(output) as results:
        print(f"wrote {output}: {len(results.status)} points from {len(paths)} shards")
        for caveat in caveats(results):
            complain(f"warning: {caveat}")
        return Exit.FAILED_POINTS if failures(results) else Exit.DONE
