"""Kills, signals, damage, changed cases and numerical failures, through the real executable."""

import os
import re
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from dense import Dense, convected_plane, non_normal, saddle_point
from harness import SAMPLES, finish, needs_samples

OPERATOR = non_normal(np.random.default_rng(0), 60)
SLOW_FACTORIZATIONS = """
import ctypes, time
lookup = ctypes.CDLL.__getattr__
def slowed(library, name):
    function = lookup(library, name)
    if name != "MatLUFactorNumeric":
        return function
    library.__dict__[name] = lambda *arguments: time.sleep(0.25) or function(*arguments)
    return library.__dict__[name]
ctypes.CDLL.__getattr__ = slowed
"""


def sweep(work, count=4, **sections):
    omega = {"from": 0, "to": 1, "count": count}
    work.case(operator={"matrix": OPERATOR}, resolvent={"omega": omega}, **sections)


def start_slow_sweep(work, ranks=2, **sections):
    """A run that has stored some points and has seconds to go."""
    sweep(work, 40, **sections)
    work.inject(SLOW_FACTORIZATIONS)
    process = work.start("run", "case.yaml", ranks=ranks)
    assert any(line.startswith("[3/40]") for line in process.stdout)
    del work.environment["PYTHONPATH"]
    return process


def ranks_of(process):
    children = Path(f"/proc/{process.pid}/task").glob("*/children")
    return [int(pid) for file in children for pid in file.read_text().split()]


def count_of(what, results):
    return int(re.search(rf"{what} (\d+)", results["log"])[1])


def assert_resumes(work, ranks):
    before = work.results()
    done = before["status"] == 1
    assert 0 < done.sum() < len(done)
    after = work.run(ranks=ranks)
    assert count_of("factorizations", after) == np.sum(~done)
    np.testing.assert_array_equal(after["response"][done], before["response"][done])
    Dense(OPERATOR).check(after)


@pytest.mark.parametrize(("groups", "ranks_after"), [(2, 3), (1, 1)])
def test_kill_and_resume_on_other_ranks(work, groups, ranks_after):
    process = start_slow_sweep(work, solver={"groups": groups})
    for pid in [*ranks_of(process), process.pid]:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    finish(process, None)
    assert_resumes(work, ranks_after)


@pytest.mark.long
def test_kill_at_every_write(work):
    """The process dies before its nth write to HDF5, for n across a whole small run."""
    sweep(work, 2, eigen={"count": 2, "targets": [0j, 1j]})
    for nth in (2, 14, 22, 31, 40, 46):
        (work / "case.h5").unlink(missing_ok=True)
        work.inject(
            "import itertools, os, h5py\n"
            "calls, write = itertools.count(1), h5py.Dataset.__setitem__\n"
            f"dying = lambda *a: os.kill(os.getpid(), 9) if next(calls) == {nth} else write(*a)\n"
            "h5py.Dataset.__setitem__ = dying"
        )
        if work.call("run", "case.yaml", status=None).returncode == 0:
            assert nth > 30
            break
        del work.environment["PYTHONPATH"]
        work.results()
        results = work.run()
        assert "checksum" not in results["log"]
        Dense(OPERATOR).check(results)
        Dense(OPERATOR).check_eigenmodes(results)


@pytest.mark.parametrize(
    ("number", "receiver"),
    [(signal.SIGUSR1, "mpirun"), (signal.SIGTERM, "every rank"), (signal.SIGTERM, "last rank")],
)
def test_signals_stop_cleanly(work, number, receiver):
    process = start_slow_sweep(work)
    ranks = ranks_of(process)
    for pid in {"mpirun": [process.pid], "every rank": ranks, "last rank": ranks[-1:]}[receiver]:
        os.kill(pid, number)
    assert finish(process, 75).stderr.count(f"stopped: received {number.name}") == 1
    assert_resumes(work, 2)


def test_time_limit(work):
    sweep(work, 60, solver={"groups": 1})
    work.inject(SLOW_FACTORIZATIONS)
    assert "time limit" in work.run("--time-limit", "0:06", ranks=2, status=75)["log"]
    del work.environment["PYTHONPATH"]
    assert_resumes(work, 1)


def test_stopped_eigenvalue_search_keeps_its_finished_targets(work):
    work.case(
        operator={"matrix": OPERATOR}, eigen={"count": 2, "targets": list(np.arange(12) / -10)}
    )
    work.inject(SLOW_FACTORIZATIONS)
    process = work.start("run", "case.yaml")
    assert any(line.startswith("[3/12]") for line in process.stdout)
    process.terminate()
    finish(process, 75)
    del work.environment["PYTHONPATH"]
    results = work.run(ranks=2)
    assert int(re.search(r"\[1/(\d+)\]", results["log"])[1]) <= 9
    Dense(OPERATOR).check_eigenmodes(results)


def test_show_works_and_a_second_run_is_refused_during_a_run(work):
    process = start_slow_sweep(work, ranks=2, solver={"groups": 1})
    table = work.call("show", "case.h5").stdout
    assert "converged" in table
    assert "not computed" in table
    assert "another run is writing" in work.refusal("--overwrite")
    process.send_signal(signal.SIGUSR1)
    finish(process, 75)
    assert_resumes(work, 1)


@pytest.mark.parametrize(
    ("name", "index"), [("forcing", (2, 1, 59)), ("gain", (2, 0)), ("omega", 2)]
)
def test_damaged_point_is_computed_again(work, name, index):
    sweep(work)
    work.run(ranks=2)
    with h5py.File(work / "case.h5", "r+") as file:
        file["resolvent"][name][index] *= 1 + 1e-12
    results = work.run(ranks=2)
    assert "1 stored point failed the checksum" in results["log"]
    assert count_of("factorizations", results) == 1
    Dense(OPERATOR).check(results)


def test_damaged_eigenmode_is_computed_again_and_the_sweep_kept(work):
    sweep(work, eigen={"targets": [0j]})
    before = work.run()
    with h5py.File(work / "case.h5", "r+") as file:
        file["eigen/direct"][1, 5] = 0
    after = work.run()
    assert count_of("factorizations", after) == 1
    np.testing.assert_array_equal(after["forcing"], before["forcing"])
    Dense(OPERATOR).check_eigenmodes(after)


def test_results_are_never_mixed_or_overwritten(work):
    sweep(work)
    work.run()
    stored = (work / "case.h5").read_bytes()
    scipy.io.mmwrite(work / "same.mtx", OPERATOR, precision=17)
    same = ("--set", "operator.matrix=same.mtx", "--set", "solver.groups=1")
    assert "nothing to compute" in work.run(*same, ranks=2)["log"]
    assert "resolvent.modes changed" in work.refusal("--set", "resolvent.modes=2", ranks=2)
    assert "modes" in work.refusal("--overwrite", "--set", "resolvent.modes=61")
    work.save("operator_matrix", OPERATOR * (1 + 1e-15))
    assert re.search("operator.matrix changed.*--overwrite", work.refusal())
    assert (work / "case.h5").read_bytes() == stored
    Dense(OPERATOR).check(work.run("--overwrite"))


def test_foreign_and_newer_files_are_left_alone(work):
    sweep(work)
    (work / "case.h5").write_text("my thesis")
    assert "--overwrite" in work.refusal()
    assert (work / "case.h5").read_text() == "my thesis"
    work.run("--overwrite")
    with h5py.File(work / "case.h5", "r+") as file:
        file.attrs["format_version"] = 99
    assert "format_version 99" in work.refusal(ranks=2)
    assert "format_version 99" in work.call("show", "case.h5", status=2).stderr


@pytest.mark.parametrize("output", ["operator_matrix.npz", "case.yaml"])
def test_an_input_is_never_the_output(work, output):
    sweep(work)
    assert "is an input" in work.refusal("--overwrite", "-o", output)


@pytest.mark.parametrize("method", ["block-lanczos", "krylov-schur"])
@pytest.mark.parametrize("modes", [1, 3])
def test_frequency_on_an_eigenvalue_fails_alone(work, method, modes):
    """Exactly on one, off by a rounding error, and on one of a full matrix."""
    rotation = np.linalg.qr(np.random.default_rng(1).normal(size=(6, 6)))[0]
    full = rotation @ np.diag([-0.5j, -1, -2, -3, -4, -5]) @ rotation.T
    operator = sp.block_diag([sp.diags([0, -0.3j]), full])
    omega = [0, 0.1, 0.1 + 0.2, 0.5, 0.9]
    work.case(
        operator={"matrix": operator}, resolvent={"omega": omega, "method": method, "modes": modes}
    )
    results = work.run(ranks=2, status=3)
    assert results["status"].tolist() == [2, 1, 2, 2, 1]
    assert np.isnan(results["gain"][[0, 2, 3]]).all()
    assert results["log"].count("on an eigenvalue") == 3
    np.testing.assert_allclose(results["gain"][4], Dense(operator).gains(0.9)[:modes], rtol=1e-8)


def test_point_that_does_not_converge_is_failed_and_tried_again(work):
    operator = sp.diags(-1 - np.arange(400) / 200)
    work.case(operator={"matrix": operator}, resolvent={"omega": 0, "method": "krylov-schur"})
    results = work.run("--", "-eps_max_it", "1", "-eps_ncv", "8", status=3)
    assert results["status"].tolist() == [2]
    Dense(operator).check(work.run())


@pytest.mark.parametrize("ranks", [1, 2])
def test_pencil_that_is_singular_everywhere(work, ranks):
    operator, mass = saddle_point(np.random.default_rng(2), 30, 5)
    twice = sp.vstack([sp.identity(35), sp.eye(1, 35, 34)])  # the last pressure, repeated
    work.case(
        operator={"matrix": twice @ operator @ twice.T, "mass": twice @ mass @ twice.T},
        resolvent={"omega": [0, 1]},
    )
    assert re.search("null space.* 2 unknowns, from 34 to 35", work.refusal(ranks=ranks))
    assert not (work / "case.h5").exists()


@needs_samples
@pytest.mark.parametrize("analysis", [{"resolvent": {"omega": [0, 0.5]}}, {"eigen": {}}])
def test_cavity_with_the_pressure_fixed_nowhere(work, analysis):
    cavity = scipy.io.loadmat(SAMPLES / "flows/cavity_re500.mat")
    work.case(operator={"matrix": cavity["L_unpinned"], "mass": cavity["M_unpinned"]}, **analysis)
    assert re.search("null space.* from 3042 to", work.refusal(ranks=2))


@pytest.mark.parametrize("ranks", [1, 2])
def test_too_little_workspace_is_retried(work, ranks):
    """A tiny diagonal makes MUMPS delay far more pivots than its analysis allowed for."""
    line = sp.diags([1.0, -1], [-1, 1], (30, 30))
    operator = sp.kronsum(line, 0.7 * line) - 1e-5 * sp.identity(900)
    options = {"mat_mumps_icntl_14": 0, "mat_mumps_cntl_1": 0.5}
    work.case(
        operator={"matrix": operator},
        resolvent={"omega": 0},
        solver={"petsc_options": options},
    )
    results = work.run(ranks=ranks)
    assert count_of("factorizations", results) > 1
    np.testing.assert_allclose(results["gain"][0], Dense(operator).gains(0)[:3], rtol=1e-8)


@pytest.mark.parametrize("analysis", [{"resolvent": {"omega": 0}}, {"eigen": {}}])
def test_options_reach_mumps_and_out_of_memory_is_explained(work, analysis):
    work.case(
        operator={"matrix": convected_plane(120)},
        solver={"petsc_options": {"mat_mumps_icntl_23": 1}},
        **analysis,
    )
    assert re.search(r"out of memory.*about \d+ MB.*solver.groups", work.refusal(ranks=2))


def test_unused_options_are_reported(work):
    sweep(work, solver={"petsc_options": {"mat_mumps_icntl_14": 50, "mat_mumps_inctl_7": 2}})
    log = work.run("--", "-eps_ncv", "9", "-mat_mumps_icntl_28", "1", "-log_view", ranks=2)["log"]
    assert "were not used: eps_ncv, mat_mumps_inctl_7." in log
    assert re.search(r"MatLUFactorSym +1 ", log)


def test_bad_option_value(work):
    sweep(work, solver={"petsc_options": {"mat_mumps_icntl_14": "plenty"}})
    assert "plenty" in work.refusal(ranks=2)


def test_approximate_factors_give_no_wrong_gains(work):
    """Static pivoting replaces small pivots, so MUMPS silently factorizes another matrix."""
    operator = sp.block_diag([OPERATOR, [[-1e-3]]])
    options = {"mat_mumps_cntl_4": 1.1e-3, "mat_mumps_icntl_8": 0, "mat_mumps_cntl_1": 0.01}
    work.case(
        operator={"matrix": operator}, resolvent={"omega": 0}, solver={"petsc_options": options}
    )
    Dense(operator).check(work.run())


@pytest.fixture
def small_disk(work):
    (work / "disk").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", work / "disk"]
    if subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("mounting a small file system needs root")
    yield work / "disk"
    subprocess.run(["umount", "--lazy", work / "disk"], check=True)


def test_disk_too_small_is_refused_early(work, small_disk):
    sweep(work, 1000)
    assert re.search(r"need 5\.\d+ MB.* 2\.1 MB free", work.refusal("-o", "disk/out.h5"))
    assert not list(small_disk.iterdir())


@pytest.mark.parametrize("ranks", [1, 2])
def test_full_disk_keeps_what_was_done(work, small_disk, ranks):
    process = start_slow_sweep(work, ranks, output={"file": "disk/case.h5"})
    with suppress(OSError):
        (small_disk / "ballast").write_bytes(bytes(3 * 2**20))
    assert "disk" in finish(process, 75).stderr
    (small_disk / "ballast").unlink()
    kept = np.sum(work.results("disk/case.h5")["status"] == 1)
    assert kept >= 3
    log = work.call("run", "case.yaml")
    assert f"factorizations {40 - kept}," in log.stdout
    assert not log.stderr
    Dense(OPERATOR).check(work.results("disk/case.h5"))


@pytest.mark.long
@pytest.mark.parametrize(("method", "groups"), [("block-lanczos", 1), ("krylov-schur", 2)])
def test_memory_stays_flat_over_500_frequencies(work, method, groups):
    size = 2000  # in dense blocks: MUMPS sends messages for each of its fronts
    blocks = sp.kron(sp.identity(size // 40), np.full((40, 40), 1e-3))
    work.case(
        operator={"matrix": blocks - sp.diags((1.0 + np.arange(size)) ** 6)},
        resolvent={"omega": {"from": 0, "to": 1, "count": 500}, "modes": 1, "method": method},
        solver={"groups": groups},
    )
    process, samples = work.start("run", "case.yaml", ranks=2), []
    for line in process.stdout:
        if line.startswith(("[100/", "[460/")):
            pages = [Path(f"/proc/{pid}/statm").read_text().split()[1] for pid in ranks_of(process)]
            samples.append(np.array(pages, int) * os.sysconf("SC_PAGE_SIZE"))
    finish(process)
    one_local_vector_a_point = 360 * 16 * size / 2
    assert np.all(samples[1] - samples[0] < one_local_vector_a_point / 3)


def test_long_vectors_are_written_and_checked_in_slabs(work):
    sweep(work, 2, eigen={"targets": [0j, 0.1j]}, solver={"groups": 1})
    work.inject(
        "import h5py, numpy\n"
        "from resolvent_hpc.formats import layout\n"
        "assert 16 * layout.SLAB < 2**31\n"
        "layout.SLAB, write = 7, h5py.Dataset.__setitem__\n"
        "def limited(dataset, where, values):\n"
        "    assert dataset.ndim == 1 or numpy.size(values) <= 7\n"
        "    write(dataset, where, values)\n"
        "h5py.Dataset.__setitem__ = limited\n"
    )
    results = work.run(ranks=2)
    Dense(OPERATOR).check(results)
    Dense(OPERATOR).check_eigenmodes(results)
    del work.environment["PYTHONPATH"]
    assert "nothing to compute" in work.run()["log"]
