"""A package imports only from the rows below its own."""

import re

from harness import ROOT

ROWS = [
    ["cli"],
    ["study", "view"],
    ["config", "methods", "flow", "models"],
    ["system"],
    ["formats"],
    ["parallel"],
]
DEPTH = {package: depth for depth, row in enumerate(ROWS) for package in row}


def test_imports_go_one_way():
    for file in (ROOT / "resolvent_hpc").glob("*/**/*.py"):
        own = file.relative_to(ROOT).parts[1]
        for other in set(re.findall(r"from resolvent_hpc\.(\w+)", file.read_text())) - {
            own,
            "errors",
        }:
            assert DEPTH[other] > DEPTH[own], f"{file.name} in {own} imports {other}"
