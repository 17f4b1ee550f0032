"""The `example` command."""

import re
import shutil
from argparse import Namespace
from pathlib import Path

from resolvent_hpc.config.fields import suggestion
from resolvent_hpc.errors import Exit, InputError

PACKAGE = Path(__file__).parent.parent
# A wheel carries the cases inside the package; a checkout has them beside it.
CONFIGS = PACKAGE / "configs" if (PACKAGE / "configs").is_dir() else PACKAGE.parent / "configs"


def example(arguments: Namespace) -> int:
    cases = {path.stem: path for path in sorted(CONFIGS.glob("*.yaml"), key=lambda p: p.stem)}
    if arguments.name is None:
        for name, path in cases.items():
            summary = path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
            print(f"{name:<{max(map(len, cases))}}  {summary}")
        return Exit.DONE
    name = arguments.name.lower().removesuffix(".yaml")
    if name not in cases:
        raise InputError(f"there is no example '{name}'. {suggestion(name, cases)}")
    mentioned = re.findall(r"\bdata/[\w.-]*\w", cases[name].read_text(encoding="utf-8"))
    files = [Path(file) for file in (cases[name].name, *dict.fromkeys(mentioned))]
    for file in files:
        if file.exists() and not (
            file.is_file() and file.read_bytes() == (CONFIGS / file).read_bytes()
        ):
            raise InputError(f"{file} exists here and differs. Move it, or use another folder.")
    try:
        for file in files:
            file.parent.mkdir(exist_ok=True)
            if not file.exists():
                shutil.copyfile(CONFIGS / file, file)
    except OSError as error:
        raise InputError(f"cannot write here ({error.strerror}). Use another folder.") from None
    print(f"wrote {', '.join(map(str, files))}\nnext: mpirun -n 2 resolvent-hpc run {files[0]}")
    return Exit.DONE
