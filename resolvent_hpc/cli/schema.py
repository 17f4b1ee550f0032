"""The `schema` command: the case file as a JSON schema, for editors."""

import json
from argparse import Namespace
from typing import Any

from resolvent_hpc.config.case import Case
from resolvent_hpc.config.reference import describe_keys
from resolvent_hpc.errors import Exit

RENAMED = {
    "oneOf": "anyOf",  # a number may be text, so the alternatives overlap
    "ge": "minimum",
    "le": "maximum",
    "gt": "exclusiveMinimum",
    "lt": "exclusiveMaximum",
}


def _standard(node: Any) -> Any:
    if isinstance(node, list):
        return [_standard(item) for item in node]
    if isinstance(node, dict):
        return {RENAMED.get(key, key): _standard(value) for key, value in node.items()}
    return node


def schema(_: Namespace) -> int:
    describe_keys()
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    print(json.dumps(dialect | _standard(Case.model_json_schema()), indent=1))
    return Exit.DONE
