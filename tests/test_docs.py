"""The manual stays true."""

import re

from harness import ROOT

from resolvent_hpc.config.reference import key_reference

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_key_reference_is_current():
    assert (ROOT / "docs/keys.md").read_text() == key_reference()


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
