"""Runs the real executable in a scratch folder."""

import json
import os
import subprocess
import sys
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.sparse as sp
import yaml

import resolvent_hpc

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT.parent / "shared" / "samples"
EXECUTABLE = str(Path(sys.executable).with_name("resolvent-hpc"))
ENVIRONMENT = os.environ | {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_pml": "ob1",  # one node: skip the search for a fabric
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
}

needs_samples = pytest.mark.skipif(
    not SAMPLES.is_dir(), reason="the third-party sample files are not beside the checkout"
)


def expected_of_samples():
    return json.loads((SAMPLES / "expected.json").read_text()) if SAMPLES.is_dir() else {}


class Workspace:
    def __init__(self, folder):
        self.folder = folder
        self.environment = dict(ENVIRONMENT)

    def __truediv__(self, name):
        return self.folder / name

    def save(self, name, array):
        if sp.issparse(array):
            sp.save_npz(self / f"{name}.npz", sp.csr_matrix(array))
            return f"{name}.npz"
        np.save(self / f"{name}.npy", array)
        return f"{name}.npy"

    def case(self, **sections):
        """Write case.yaml; arrays among the settings are saved to files."""

        def plain(value, name):
            if isinstance(value, dict):
                return {key: plain(item, f"{name}_{key}") for key, item in value.items()}
            if isinstance(value, list):
                return [plain(item, f"{name}_{index}") for index, item in enumerate(value)]
            if sp.issparse(value) or isinstance(value, np.ndarray):
                return self.save(name, value)
            if isinstance(value, np.generic):
                value = value.item()
            return str(value) if isinstance(value, complex) else value

        settings = {name: plain(section, name) for name, section in sections.items()}
        (self / "case.yaml").write_text(yaml.safe_dump(settings, sort_keys=False))

    def start(self, *words, ranks=1, program=(EXECUTABLE,), prefix=()):
        launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
        return subprocess.Popen(
            [*prefix, *launcher, *program, *map(str, words)],
            cwd=self.folder,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def call(self, *words, status=0, timeout=240, **how):
        return finish(self.start(*words, **how), status, timeout)

    def run(self, *words, **how):
        """Run case.yaml, and return the results with the output under `log`."""
        outcome = self.call("run", "case.yaml", *words, **how)
        return self.results() | {"log": outcome.stdout + outcome.stderr}

    def compute(self, **sections):
        """In this process, through the Python API; warnings are under `log`."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            resolvent_hpc.run(sections, self / "case.h5", overwrite=True).close()
        return self.results() | {"log": "\n".join(str(each.message) for each in caught)}

    def refusal(self, *words, command="run", **how):
        """The one message with which case.yaml is refused."""
        outcome = self.call(command, "case.yaml", *words, status=2, **how)
        messages = [line for line in outcome.stderr.splitlines() if line.startswith("error: ")]
        assert len(messages) == 1, outcome.stderr
        assert "Traceback" not in outcome.stderr
        return messages[0]

    def results(self, name="case.h5"):
        found = {}

        def collect(path, item):
            if isinstance(item, h5py.Dataset):
                found[path.removeprefix("resolvent/")] = item[()]

        with h5py.File(self / name, "r", locking=False) as file:
            file.visititems(collect)
            return found | {"attributes": dict(file.attrs)}

    def inject(self, code):
        """Have every Python process run `code` as it starts."""
        (self / "injected").mkdir(exist_ok=True)
        (self / "injected/sitecustomize.py").write_text(code)
        self.environment["PYTHONPATH"] = str(self / "injected")

    def python(self, code, *words, **how):
        (self / "script.py").write_text(code)
        return self.call(*words, program=(sys.executable, "script.py"), **how)


def finish(process, status=0, timeout=240):
    try:
        stdout, stderr = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        process.terminate()
        raise
    assert status is None or process.returncode == status, f"{stdout[-3000:]}\n{stderr[-3000:]}"
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)
