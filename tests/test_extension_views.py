"""`show`, `plot` and `export` on the examples of the extensions."""

import csv

import meshio
import numpy as np
import pytest

import resolvent_hpc

CASES = {
    "sparse": ("actuators", "actuators.png", ["--omega", 0.1]),
    "harmonic": ("amplification", "point-1-amplification.png", ["--harmonic", -1]),
    "wavelet": ("wavelets", "point-0-mode-1-times.png", ["--time", 9.8]),
    "transient-growth": ("growth", "growth-2-mode-1.png", ["--time", 400]),
    "data-driven": (None, "model.png", []),
}


@pytest.mark.parametrize("name", CASES)
def test_example_is_shown_plotted_and_exported(work, name):
    table, picture, flags = CASES[name]
    work.call("example", name)
    assert "warning" not in work.call("run", f"{name}.yaml", ranks=2).stderr
    shown = work.call("show", f"{name}.h5", "--table", table or "growth", "--csv", status=None)
    work.call("plot", f"{name}.h5", "--dpi", 50)
    assert (work / f"{name}-plots" / picture).exists()
    work.call("export", f"{name}.h5", *flags)
    [file] = (work / f"{name}-paraview").glob("*.vtu")
    fields, rows = meshio.read(file).point_data, list(csv.DictReader(shown.stdout.splitlines()))
    with resolvent_hpc.open(work / f"{name}.h5") as results:
        if name == "harmonic":
            row = next(
                r for r in rows if (r["omega"], r["input"], r["output"]) == ("0.2", "1", "-1")
            )
            assert float(row["gain"]) == results.file["resolvent/amplification"][1, 5, 7]
            assert float(row["output_frequency"]) == pytest.approx(0.2 - 0.96**0.5)
            np.testing.assert_allclose(fields["response_z_abs"], abs(results.response(0.2)[5, 2]))
        elif name == "wavelet":
            assert sum(float(row["forcing_1"]) for row in rows) == pytest.approx(1)
            np.testing.assert_allclose(fields["forcing_q_real"], results.forcing(0.6)[5].real)
        elif name == "transient-growth":
            assert round(float(rows[2]["energy_1"])) == 4897
            final = results.grid.split(results.growth_mode(2, "final"), "final")
            np.testing.assert_allclose(fields["final_u_abs"], abs(final["u"]))
        elif name == "sparse":
            assert np.count_nonzero(fields["forcing_u_abs"]) == 1
        else:
            assert "has no table 'growth'" in shown.stderr
            assert results.gain[results.nearest(0.6), 0] == pytest.approx(402.55, rel=1e-3)
