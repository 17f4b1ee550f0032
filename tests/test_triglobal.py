"""Flows in three dimensions: against the biglobal analysis, and what is said before a large run."""

import re

import numpy as np
import pytest
import scipy.sparse as sp
from test_flows import cavity

import resolvent_hpc

SPAN, CELLS = 2, 4
SWEEP = {"omega": 0.5, "discount": 0.1, "modes": 7}


def spanwise_waves(results, vectors, layers):
    """For each vector, the number of waves along the span that holds most of it."""
    order = np.lexsort(results.grid.points.round(9).T)
    fields = vectors.reshape(len(vectors), -1, 5)[:, order].reshape(len(vectors), layers, -1)
    strongest = np.argmax(np.linalg.norm(np.fft.fft(fields, axis=1), axis=2), axis=1)
    return np.minimum(strongest, layers - strongest)


def test_periodic_extrusion_converges_to_the_biglobal_analysis(tmp_path):
    flow = cavity(CELLS, reynolds=50)
    plane = {"flow": flow, "resolvent": SWEEP | {"beta": [0, 2 * np.pi / SPAN]}}
    with resolvent_hpc.run(plane | {"eigen": {"targets": [0.1]}}, tmp_path / "2d.h5") as results:
        gains, value = results.gain[:, 0], results.eigenvalues[results.eigen_beta > 0][0]
    errors = []
    for layers in (8, 16, 32):
        mesh = {"shape": "box", "cells": [CELLS, CELLS, layers], "z": [0, SPAN]}
        solid = flow | {"mesh": mesh | {"stretching": [3, 3, 1]}}
        solid["boundaries"] = flow["boundaries"] | {"back": "periodic", "front": "periodic"}
        case = {"flow": solid, "resolvent": SWEEP, "eigen": {"targets": [value], "count": 2}}
        with resolvent_hpc.run(case, tmp_path / f"{layers}.h5") as results:
            waves = spanwise_waves(results, results.file["resolvent/response"][0], layers)
            assert results.gain[0, waves == 0][0] == pytest.approx(gains[0], rel=1e-6)
            assert set(spanwise_waves(results, results.file["eigen/direct"][()], layers)) == {1}
            pair = results.gain[0, waves == 1][:2]  # the waves that travel either way
            errors.append([abs(pair / gains[1] - 1).max(), abs(results.eigenvalues - value).max()])
    assert np.all(-np.diff(np.log2(errors), axis=0) > 1.8)
    assert max(errors[-1]) < 2e-4


def test_what_will_not_fit_is_refused_before_the_base_flow(work):
    work.inject(
        "from resolvent_hpc.parallel import memory\nmemory._cgroup_pools = lambda _: {'job': 10**7}"
    )
    work.case(flow=cavity(40))
    assert re.search("the base flow would need.*base_flow: gmres", work.refusal(command="check"))
    work.case(flow=cavity(12), resolvent={"omega": 1, "modes": 100})
    assert re.search("1 group would need.*time-stepping", work.refusal())
    assert not list(work.folder.glob("*.h5"))


def test_check_advises_time_stepping_where_the_factors_fill_in(work):
    sweep = {"omega": {"from": 0.15, "to": 2.4, "count": 16}, "discount": 1}
    size, rng = 6000, np.random.default_rng(0)
    places = np.repeat(np.arange(size), 5), rng.integers(size, size=5 * size)
    tangled = sp.csr_matrix((np.full(5 * size, 0.1), places), (size, size))
    for operator, advised in (
        (tangled, True),
        (sp.diags([1, -3, 1], [-1, 0, 1], (size,) * 2), False),
    ):
        work.case(operator={"matrix": operator}, resolvent=sweep)
        plan = work.call("check", "case.yaml").stdout
        assert "operations a factorization" in plan
        assert ("time-stepping should be" in plan) == advised
