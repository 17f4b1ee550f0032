"""The SLURM templates against stub commands. scripts/test-slurm runs them on a real SLURM."""

import json
import os
import re
import subprocess
import sys

import pytest
import yaml
from harness import ROOT

TEMPLATES = sorted(path.stem for path in (ROOT / "jobs").glob("*.sbatch"))
BLOCK = re.compile(r"# -+ site settings: begin -+\n(.*?)# -+ site settings: end -+\n", re.DOTALL)
CASE, RESULTS = "my case.yaml", "my results.h5"

# A run that does $WORK, has the batch shell warned if $WARN is set, and ends with $STATUS.
STUB = """
import json, os, signal, sys, time
name, words = os.path.basename(sys.argv[0]), sys.argv[1:]
if words[:1] == ["show"]:
    if "--csv" in words and os.path.exists(words[1]):
        print("omega,beta,discount,gain_1", open(words[1]).read(), sep="\\n", end="")
    sys.exit()
with open("calls", "a") as calls:
    print(json.dumps([name, *words]), file=calls)
if name == "sbatch":
    print("7;cluster")
if words[:1] == ["run"]:
    os.system(os.environ.get("WORK", ""))
    if os.environ.get("WARN"):
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
        time.sleep(0.1)
        os.kill(os.getppid(), signal.SIGUSR1)
        signal.sigwait([signal.SIGUSR1])
        time.sleep(0.1)  # the shell must wait again for the true status
    sys.exit(int(os.environ.get("STATUS", 0)))
if name == "scontrol":
    sys.exit(int(os.environ.get("REFUSE", 0)))
"""
POINT = f"echo 1,0,0,2.5 >>'{RESULTS}'"
FAILED_POINT = f"echo 1,0,0,nan >>'{RESULTS}'"
TARGET = f"mkdir '{RESULTS}.parts'; touch '{RESULTS}.parts/target.h5'"


def source(name):
    return (ROOT / "jobs" / f"{name}.sbatch").read_text()


@pytest.fixture
def job(tmp_path):
    """Runs a template, and gives its outcome and the commands that it called."""
    folder = tmp_path / "my work"
    folder.mkdir()
    (folder / CASE).touch()
    for name in ("program", "sbatch", "scontrol", "apptainer"):
        (folder / name).write_text(f"#!{sys.executable} -IS\n{STUB}")
        (folder / name).chmod(0o755)

    def run(name, *words, **variables):
        site = 'program="$PWD/program" image="my image.sif" launcher=(env)\n'
        (folder / "job").write_text(BLOCK.sub(lambda block: block[0] + site, source(name)))
        (folder / "calls").write_text("")
        path = f"{folder}:{os.environ['PATH']}"
        environment = {"PATH": path, "HOME": str(folder), "SLURM_JOB_ID": "7", **variables}
        done = subprocess.run(
            ["bash", "job", *words],
            cwd=folder,
            env=environment,
            capture_output=True,
            text=True,
            timeout=30,
        )
        return done, [json.loads(line) for line in (folder / "calls").read_text().splitlines()]

    return run


@pytest.mark.parametrize("name", TEMPLATES)
def test_site_settings_stand_in_one_block(name):
    text = source(name)
    subprocess.run(["bash", "-n"], input=text, text=True, check=True)
    assert len(BLOCK.findall(text)) == 1
    outside = set(re.findall(r"^#+SBATCH --([\w-]+)", BLOCK.sub("", text), re.MULTILINE))
    assert outside <= {"job-name", "output", "open-mode", "requeue"}
    first_command = re.search(r"^[^#\n]", text, re.MULTILINE).start()
    assert "#SBATCH" not in text[first_command:]  # sbatch would ignore it


@pytest.mark.parametrize("name", sorted(set(TEMPLATES) - {"wing"}))
@pytest.mark.parametrize("words", [(), (CASE,), (CASE, "--overwrite")])
def test_usage(job, name, words):
    done, calls = job(name, *words)
    assert (done.returncode, calls) == (2, [])
    assert "usage:" in done.stderr


@pytest.mark.parametrize("name", ["single", "requeue", "apptainer"])
def test_arguments_arrive_whole(job, name):
    _, [call] = job(name, CASE, RESULTS, "--set", "a=[1, 2]")
    assert call[-6:] == ["run", CASE, "-o", RESULTS, "--set", "a=[1, 2]"]


@pytest.mark.parametrize("work", [POINT, TARGET, "touch base-flow-1.h5"])
def test_requeues_after_a_warning_and_progress(job, work):
    done, calls = job("requeue", CASE, RESULTS, WARN="1", STATUS="75", WORK=work)
    assert (done.returncode, calls[1:]) == (0, [["scontrol", "requeue", "7"]])


@pytest.mark.parametrize("status", [0, 1, 2, 3])
def test_other_statuses_end_the_job_even_after_a_warning(job, status):
    done, calls = job("requeue", CASE, RESULTS, WARN="1", STATUS=str(status), WORK=POINT)
    assert (done.returncode, calls[1:]) == (status, [])


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"WORK": f"touch '{RESULTS}'"}, "finished no point"),
        ({"WORK": FAILED_POINT}, "finished no point"),
        ({"WARN": ""}, "another reason"),
        ({"SLURM_RESTART_COUNT": "20"}, "max_requeues (20)"),
        ({"REFUSE": "1"}, "refused to requeue"),
    ],
)
def test_gives_up_and_says_why(job, change, reason):
    variables = {"WARN": "1", "STATUS": "75", "WORK": POINT} | change
    done, calls = job("requeue", CASE, RESULTS, **variables)
    assert done.returncode == 75 and reason in done.stderr
    assert len(calls) == 1 + ("REFUSE" in change)


def test_requeue_refuses_to_start_afresh_for_ever(job):
    done, calls = job("requeue", CASE, RESULTS, "--overwrite")
    assert (done.returncode, calls) == (2, [])


def test_array_submits_shards_and_their_merge(job):
    _, [array, merge] = job("array", CASE, RESULTS, "--overwrite")
    assert "--array=0-7" in array and "--dependency=afterany:7" in merge
    shards = [f"my results.shard-{number}-of-8.h5" for number in range(8)]
    work = "touch 'my results.shard-0-of-2.h5' " + " ".join(map(repr, shards))
    _, [call] = job("array", *array[array.index("job") + 1 :], SLURM_ARRAY_TASK_ID="5", WORK=work)
    assert call == ["program", "run", CASE, "-o", RESULTS, "--shard", "5/8", "--overwrite"]
    _, [call] = job("array", *merge[merge.index("job") + 1 :])
    assert call == ["program", "merge", *shards, "-o", RESULTS, "--overwrite"]


def test_array_submits_nothing_if_the_merge_would_be_refused(job):
    job("single", CASE, RESULTS, WORK=POINT)
    done, calls = job("array", CASE, RESULTS)
    assert (done.returncode, calls) == (2, [])


def test_conda_environment_has_every_dependency():
    listed = " ".join(yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"])
    line = re.search(
        r"^dependencies = (\[.*?\])", (ROOT / "pyproject.toml").read_text(), re.M | re.S
    )
    for name in re.findall(r'"([\w-]+)', line[1]):
        assert name.lower() in listed


def test_wing_makes_its_mesh_once_and_goes_on_as_requeue(job, tmp_path):
    folder = tmp_path / "my work/resolvent-hpc"
    for name, text in (("jobs/requeue.sbatch", 'echo "$@"'), (".venv/bin/python", 'touch "$2"')):
        (folder / name).parent.mkdir(parents=True)
        (folder / name).write_text(f"#!/bin/sh\n{text}")
        (folder / name).chmod(0o755)
    done, calls = job("wing", "--set", "a=1")
    assert calls == [["program", "example", "wing-full"]]
    assert done.stdout == "wing-full.yaml wing-full.h5 --set a=1\n"
    (folder / ".venv/bin/python").unlink()
    assert job("wing")[0].returncode == 0
