"""Case files as people type them, and as they mistype them."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from dense import Dense, non_normal, positive_definite
from hypothesis import given
from hypothesis import strategies as st

from resolvent_hpc.config.load import load_case, read_case_text
from resolvent_hpc.config.numbers import evaluate
from resolvent_hpc.errors import InputError

HEAD = "operator: {matrix: L.npz}\n"
OPERATOR = non_normal(np.random.default_rng(0), 8)


def load(text, *overrides):
    return load_case(text, Path("/cases/case.yaml"), overrides)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("1e-8", 1e-8),
        ("1.0e3", 1000),
        ("1.5D+02", 150),
        (".5", 0.5),
        ("010", 10),
        ("1.05e-03", 1.05e-3),
        ("\u22120.5", -0.5),
        ("0.1+0.7j", 0.1 + 0.7j),
        ("0.1 - 0.7i", 0.1 - 0.7j),
        ("(1+2J)", 1 + 2j),
        ("-i", -1j),
        ("2*pi*0.16", 2 * math.pi * 0.16),
        ("2*PI/sqrt(4)", math.pi),
        ("-2^2", -4),
        ("sin(radians(90))", 1),
    ],
)
def test_numbers(typed, meant):
    assert load(f"{HEAD}eigen:\n  targets: {typed}").eigen.targets == [pytest.approx(meant)]


@given(st.complex_numbers(allow_nan=False, allow_infinity=False))
def test_any_printed_number_reads_back(number):
    assert evaluate(repr(number)) == number
    assert evaluate(f"{number.real:.17E}") == number.real


@pytest.mark.parametrize(
    "typed",
    ["__import__('os').getpid()", "9**9**9", "1/0", "nan", ".inf", "1:30", "pi.real", "yes"],
)
def test_what_is_no_number(typed):
    with pytest.raises(InputError, match=r"line 3: resolvent.discount: .*number"):
        load(f"{HEAD}resolvent:\n  discount: {typed}\n  omega: 1")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_encodings(tmp_path, encoding, newline):
    text = "operator:\n  matrix: données/L é.npz\nresolvent: {omega: 1, method: Krylov_Schur}\n"
    (tmp_path / "case.yaml").write_bytes(text.replace("\n", newline).encode(encoding))
    case = load(read_case_text(tmp_path / "case.yaml"))
    assert case.operator.matrix == "/cases/données/L é.npz"
    assert case.resolvent.method == "krylov-schur"


def test_overrides_aliases_and_a_heading_alone():
    text = f"{HEAD}eigen:\nresolvent: {{omega: &w 2, discount: *w, modes: 5}}"
    case = load(text, "resolvent.omega=[1e-1, 2]", "solver.groups=2", "resolvent.modes=")
    assert (case.resolvent.omega, case.resolvent.discount) == ([0.1, 2], 2)
    assert (case.eigen.count, case.solver.groups, case.resolvent.modes) == (6, 2, 3)


BOMB = "a0: &a0 [1,1,1,1,1,1,1,1,1]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("resolvent:\n  omega: 1\n  mode: 3", "line 4: resolvent.mode: unknown key.*'modes'"),
        ("resolvant: {omega: 1}", "line 2: resolvant: unknown key.*'resolvent'"),
        ("resolvent:\n  omega: 1\n  omega: 2", "line 4: duplicate key 'omega' .also on line 3"),
        ("resolvent: {omega: 1, modes: 0}", "resolvent.modes: must be greater than or equal to 1"),
        ("resolvent: {omega: 1, modes: 2.5}", "resolvent.modes: expected a whole number"),
        ("resolvent: {omega: [1, x]}", r"resolvent.omega\[1\]: 'x' is not a number"),
        ("resolvent: {omega: []}", "resolvent.omega: .*at least 1"),
        ("resolvent: {omega: 1j}", "expected a real number"),
        ("resolvent:\n  omega: 0,5", "decimal point"),
        ("resolvent: {modes: 2}", "resolvent.omega"),
        ("resolvent: {omega: {from: 0, to: 1}}", "resolvent.omega.*count"),
        ("resolvent: {omega: {from: 0, to: 1, count: 1e12}}", "1000000"),
        ("resolvent: {omega: 1, method: lanczos}", "'block-lanczos'"),
        ("resolvent: {omega: 1, tolerance: 1e-30}", "resolvent.tolerance: must be greater"),
        ("resolvent: 3", "resolvent: expected keys"),
        ("resolvent:\n\tomega: 1", "line 3.*spaces, not tabs"),
        ("resolvent: {omega: !!python/object/apply:os.getpid []}", "not supported"),
        ("output: {}", "nothing to compute"),
        ("a: &a [*a]", "contains itself"),
        ("a: " + "[" * 5000, "nested deeper"),
        (BOMB, "aliases expand"),
    ],
    ids=lambda value: value[:40],
)
def test_mistakes(text, message):
    with pytest.raises(InputError, match=message):
        load(HEAD + text)


def test_huge_case_file(tmp_path):
    (tmp_path / "case.yaml").write_bytes(b"#" * 5 * 2**20)
    with pytest.raises(InputError, match="at most 4 MiB"):
        read_case_text(tmp_path / "case.yaml")


def test_home_spaces_and_accents_in_paths(work):
    (work / "mes données").mkdir()
    work.save("mes données/opérateur L", OPERATOR)
    work.environment["HOME"] = str(work.folder)
    work.case(operator={"matrix": "~/mes données/opérateur L.npz"}, resolvent={"omega": "pi/4"})
    (work / "case.yaml").rename(work / "mes données/un cas.yaml")
    work.call("run", "mes données/un cas.yaml", ranks=2)
    Dense(OPERATOR).check(work.results("mes données/un cas.h5"))


def with_entry(value):
    changed = OPERATOR.tolil()
    changed[6, 2] = value
    return changed


INDEFINITE = sp.diags([0.7, 1, 0.7], [-1, 0, 1], (8, 8))


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"operator": {"matrix": "absent.npz"}}, "operator.matrix: .*absent.npz"),
        ({"operator": {"matrix": OPERATOR[:, :7]}}, "8 x 7, not square"),
        ({"operator": {"matrix": with_entry(np.nan)}}, "nan.* row 6, column 2"),
        ({"operator": {"matrix": with_entry(np.inf)}}, "inf.* row 6, column 2"),
        ({"operator": {"matrix": OPERATOR, "mass": sp.identity(7)}}, "mass.*7 x 7.*8 x 8"),
        ({"operator": {"matrix": OPERATOR, "mass": OPERATOR}}, "mass.*no energy.*energy.weights"),
        ({"energy": {"weights": np.ones(7)}}, "7 weights.* 8 "),
        ({"energy": {"weights": np.arange(6.5, -1, -1)}}, "unknown 7 .*negative"),
        ({"energy": {"weights": np.zeros(8)}}, "0 unknowns with a non-zero weight"),
        ({"energy": {"weights": INDEFINITE}}, "negative eigenvalue"),
        (
            {"energy": {"weights": sp.triu(positive_definite(np.random.default_rng(1), 8))}},
            "not Hermitian",
        ),
        ({"resolvent": {"omega": 1, "modes": 9}}, "resolvent.modes: 9 .* 8 unknowns"),
        ({"eigen": {"count": 9}}, "eigen.count: 9"),
        ({"output": {"file": "absent/out.h5"}}, "absent does not exist"),
        ({"output": {"file": "/proc/out.h5"}}, "cannot write"),
        ({"resolvent": {"omega": 1, "mode": 2}}, "unknown key"),
    ],
)
def test_bad_input_gets_one_message(work, sections, message):
    work.case(**{"operator": {"matrix": OPERATOR}, "resolvent": {"omega": 1}} | sections)
    before = set(work.folder.iterdir())
    refusal = work.refusal(ranks=2)
    assert re.search(message, refusal)
    assert work.refusal(command="check") == refusal
    assert set(work.folder.iterdir()) == before


def test_check_prints_the_plan_without_factorizing(work):
    work.case(operator={"matrix": OPERATOR}, resolvent={"omega": [0, 1]}, eigen={})
    plan = work.call("check", "case.yaml", "--", "-log_view", ranks=2).stdout
    for fact in ("8 unknowns", "2 points", "2 in 2 groups", "a factorization", "case.h5, about"):
        assert fact in plan
    assert "MatLUFactorSym" in plan
    assert "MatLUFactorNum" not in plan
    assert not list(work.folder.glob("case.h5*"))
