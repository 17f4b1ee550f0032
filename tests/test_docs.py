"""The manual stays true."""

import re
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from dense import Dense, non_normal
from harness import EXECUTABLE, ROOT

from resolvent_hpc.config.reference import key_reference

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LONG = ("tutorial.md", "large-problems.md")  # their examples run in test_commands.py too


def test_key_reference_is_current():
    assert (ROOT / "docs/keys.md").read_text() == key_reference()


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def code_blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.long] * (page.name in LONG))
        for page in PAGES[1:]
        if code_blocks(page, "sh")
    ],
)
def test_commands_run_as_written(work, page):
    """A page's shell blocks run in order in an empty folder, and then its Python blocks."""
    work.environment["PATH"] = f"{Path(EXECUTABLE).parent}:{work.environment['PATH']}"
    work.call("".join(code_blocks(page, "sh")), program=("bash", "-euo", "pipefail", "-c"))
    work.python("".join(code_blocks(page, "python")))


def test_the_readmes_case_runs(work):
    operator = non_normal(np.random.default_rng(0), 20)
    work.save("L", operator), work.save("M", sp.identity(20)), work.save("volumes", np.ones(20))
    (work / "case.yaml").write_text(code_blocks(PAGES[0], "yaml")[0])
    Dense(operator).check(work.run())


def test_every_page_and_command_is_listed(work):
    assert all(f"(docs/{page.name})" in PAGES[0].read_text() for page in PAGES[1:])
    commands = re.findall(r"^    (\w+) ", work.call("--help").stdout, re.MULTILINE)
    assert len(commands) > 5
    assert all(f"| `{name}" in (ROOT / "docs/commands.md").read_text() for name in commands)
