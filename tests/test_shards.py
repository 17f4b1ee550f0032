"""A sweep in shards gives the file of a plain run."""

import re

import h5py
import numpy as np
from dense import Dense, non_normal

OPERATOR = non_normal(np.random.default_rng(0), 30)
SHARDS = [f"case.shard-{number}-of-4.h5" for number in range(4)]


def test_shards_merge_into_a_finished_run(work):
    work.case(
        operator={"matrix": OPERATOR}, resolvent={"omega": [0, 1, 2]}, eigen={"targets": [0j]}
    )
    for number in (3, 1):
        assert not work.call("run", "case.yaml", "--shard", f"{number}/4").stderr

    def refusal(*shards):
        return work.call("merge", *shards, status=2).stderr

    assert "missing: 0,2." in refusal(SHARDS[1], SHARDS[3])
    work.call("run", "case.yaml", "--shard", "0/4", ranks=2)
    work.call("run", "case.yaml", "--shard", "2/4", "--set", "resolvent.discount=1")
    assert re.search("does not belong.*resolvent.discount", refusal(*SHARDS))
    work.call("run", "case.yaml", "--shard", "2/4", "--overwrite")
    with h5py.File(work / SHARDS[1], "r+") as file:
        file["resolvent/response"][1, 0, 0] = 0
    assert "unfinished or damaged: 1." in refusal(*SHARDS)
    work.call("run", "case.yaml", "--shard", "1/4")
    assert not (work / "case.h5").exists()
    work.call("merge", *SHARDS[::-1])
    assert "--overwrite" in refusal(*SHARDS)
    results = work.run()
    assert "nothing to compute" in results["log"]
    Dense(OPERATOR).check(results)
    Dense(OPERATOR).check_eigenmodes(results)


def test_what_cannot_be_sharded(work):
    work.case(operator={"matrix": OPERATOR}, resolvent={"omega": [0, 1], "discount": "auto"})
    assert "known beforehand" in work.refusal("--shard", "0/2")
    assert "from 0 to N - 1" in work.refusal("--shard", "2/2")
