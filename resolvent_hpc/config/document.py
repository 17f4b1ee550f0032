"""YAML text to plain data, with the line of every key, refusing what YAML would let slip."""

import re
from dataclasses import dataclass, field
from typing import Any

import yaml

from resolvent_hpc.errors import InputError

MOST_VALUES = 2_000_000  # after aliases are expanded
DEEPEST = 30
KeyPath = tuple[str | int, ...]
WORDS = {
    **dict.fromkeys(("true", "yes", "on"), True),
    **dict.fromkeys(("false", "no", "off"), False),
    **dict.fromkeys(("null", "~", ""), None),
}


@dataclass
class Document:
    """Scalars other than booleans and plain integers stay text: YAML 1.1 reads 010 as 8."""

    name: str
    data: Any = None
    lines: dict[KeyPath, int] = field(default_factory=dict)

    def place(self, path: KeyPath) -> str:
        while path and path not in self.lines:
            path = path[:-1]
        line = self.lines.get(path)
        return f"{self.name}, line {line}" if line else self.name


def parse(text: str, name: str) -> Document:
    document = Document(name)
    try:
        root = yaml.compose(text, yaml.BaseLoader)
        if root is not None:
            if _expanded_size(root, {}, 0) > MOST_VALUES:
                raise InputError(
                    f"{name}: its aliases expand to more than {MOST_VALUES:,} values. Use a range."
                )
            document.data = _convert(root, (), document)
    except RecursionError:
        raise InputError(
            f"{name}: nested deeper than {DEEPEST} levels, or an alias contains itself. Flatten it."
        ) from None
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        hint = "Check the indentation, brackets and quotes there."
        if mark and "\t" in text.split("\n")[min(mark.line, text.count("\n"))]:
            hint = "Use spaces, not tabs."
        where = f"{name}, line {mark.line + 1}" if mark else name
        raise InputError(f"{where}: not valid YAML ({error.problem}). {hint}") from None
    except yaml.YAMLError:
        raise InputError(f"{name}: holds control characters. Save it as plain text.") from None
    return document


def _expanded_size(node: yaml.Node, known: dict[int, int], depth: int) -> int:
    if depth > DEEPEST:
        raise RecursionError
    if isinstance(node, yaml.ScalarNode):
        return 1
    if id(node) not in known:
        is_mapping = isinstance(node, yaml.MappingNode)
        children = [value for _, value in node.value] if is_mapping else node.value
        known[id(node)] = 1 + sum(_expanded_size(child, known, depth + 1) for child in children)
    return known[id(node)]


def _convert(node: yaml.Node, path: KeyPath, document: Document) -> Any:
    if "python" in node.tag or node.tag.startswith("!"):
        raise InputError(
            f"{document.name}, line {node.start_mark.line + 1}: the tag {node.tag} is not "
            "supported. Write the plain value."
        )
    if isinstance(node, yaml.SequenceNode):
        return [_convert(item, (*path, i), document) for i, item in enumerate(node.value)]
    if isinstance(node, yaml.MappingNode):
        return _convert_mapping(node, path, document)
    if getattr(node, "style", None):  # quoted
        return node.value
    if re.fullmatch(r"-?(0|[1-9][0-9]{0,17})", node.value):
        return int(node.value)
    return WORDS.get(node.value.lower(), node.value)


def _convert_mapping(node: yaml.Node, path: KeyPath, document: Document) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for key_node, value_node in node.value:
        key, line = key_node.value, key_node.start_mark.line + 1
        where = f"{document.name}, line {line}"
        if not isinstance(key, str):
            raise InputError(f"{where}: a key must be a word. Check the brackets there.")
        if key == "<<":
            sources = _convert(value_node, path, document)
            for source in sources if isinstance(sources, list) else [sources]:
                if not isinstance(source, dict):
                    raise InputError(f"{where}: << needs a mapping to merge.")
                merged = source | merged
            continue
        if key in own:
            first = document.lines[(*path, key)]
            raise InputError(f"{where}: duplicate key '{key}' (also on line {first}). Keep one.")
        document.lines[(*path, key)] = line
        own[key] = _convert(value_node, (*path, key), document)
    return merged | own
