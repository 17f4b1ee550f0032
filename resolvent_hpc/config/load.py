"""Read a case file, apply --set, validate, and explain the first fault."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from resolvent_hpc.config.case import Case
from resolvent_hpc.config.document import Document, parse
from resolvent_hpc.config.fields import suggestion
from resolvent_hpc.errors import InputError
from resolvent_hpc.formats.encoding import decode

LARGEST_FILE = 4 * 2**20
EXPECTED = {
    "model_type": "keys with values, indented under it or in {braces}",
    "dict_type": "keys with values, indented under it or in {braces}",
    "list_type": "a list in [brackets]",
    "tuple_type": "a list in [brackets]",
    "string_type": "text",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


def read_case_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(
            f"{path}: cannot read the case file ({error.strerror}). Check the path; "
            "`resolvent-hpc example` lists cases to start from."
        ) from None
    if len(content) > LARGEST_FILE:
        raise InputError(
            f"{path}: a case file may have at most {LARGEST_FILE // 2**20} MiB. Give the YAML "
            "file that names the matrix, and write long sweeps as ranges."
        )
    return decode(content)


def load_case(text: str, path: Path, overrides: Sequence[str] = ()) -> Case:
    document = parse(text, str(path))
    if not isinstance(document.data, dict):
        raise InputError(
            f"{path}: not a case file: it needs sections such as `operator:` and `resolvent:`. "
            "`resolvent-hpc example` lists cases to start from."
        )
    for override in overrides:
        _apply(override, document)
    return validate(document, path.absolute().parent)


def validate(document: Document, folder: Path) -> Case:
    try:
        return Case.model_validate(document.data, context={"folder": folder})
    except ValidationError as error:
        raise InputError(_explain(error.errors()[0], document)) from None


def _apply(override: str, document: Document) -> None:
    name, equals, text = override.partition("=")
    path = tuple(name.strip().split("."))
    if not equals or not all(path):
        raise InputError(f"--set {override}: write it as KEY=VALUE, like resolvent.modes=5.")
    section = document.data
    for key in path[:-1]:
        if not isinstance(section.get(key), dict):
            section[key] = {}
        section = section[key]
    value = parse(text, f"--set {name}").data
    if value is None:
        section.pop(path[-1], None)
    else:
        section[path[-1]] = value
    document.lines = {at: n for at, n in document.lines.items() if at[: len(path)] != path}
    document.lines[path] = 0  # no line of the file is to blame


def _explain(fault: Any, document: Document) -> str:
    kind, context, found = fault["type"], fault.get("ctx", {}), fault["input"]
    path = tuple(
        part
        for part in fault["loc"]
        if not re.search(r"[<\[]|^(bool|float|str|Sponge)$", str(part))
    )
    if kind == "unknown_key":
        path, cause = (*path, context["key"]), fault["msg"]
    elif kind == "missing":
        cause = "is required; add it"
    elif kind == "value_error":
        cause = str(context["error"])
    elif kind == "literal_error":
        choices = re.findall("'(.*?)'", context["expected"])
        cause = f"{found!r:.60} is not known. {suggestion(found, choices)}"
    elif kind in EXPECTED:
        cause = f"expected {EXPECTED[kind]}, found {found!r:.60}"
    else:
        cause = f"{fault['msg'].replace('Input should', 'must')}; found {found!s:.60}"
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)[1:]
    ending = "" if cause[-1] in ".?" else "."
    return ": ".join(filter(None, (document.place(path), key, cause))) + ending
