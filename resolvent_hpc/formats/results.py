"""Read a results file. Needs neither PETSc nor MPI."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from resolvent_hpc.errors import InputError
from resolvent_hpc.formats.hermite import Curve
from resolvent_hpc.formats.layout import DONE, FORMAT_VERSION, open_file
from resolvent_hpc.formats.stored_grid import StoredGrid


class Results:
    """An open results file. Modes stay on disk until they are asked for."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path).expanduser()
        if not self.path.is_file():
            raise InputError(f"{self.path}: no such file. Give the .h5 file that `run` wrote.")
        try:
            self.file = open_file(self.path)
        except OSError as error:
            raise InputError(
                f"{self.path}: not a readable HDF5 file ({error}). Give the .h5 file that `run` "
                "wrote; if it was copied, copy it again."
            ) from None
        attributes = dict(self.file.attrs)
        version = attributes.get("format_version")
        if not isinstance(version, int | np.integer) or "case" not in attributes:
            self.close()
            raise InputError(f"{self.path}: not a results file. Give the file that `run` wrote.")
        if version > FORMAT_VERSION:
            self.close()
            raise InputError(
                f"{self.path}: has format_version {version} (from {attributes.get('creator')}), "
                f"and this release reads up to {FORMAT_VERSION}. Upgrade resolvent-hpc."
            )

    def __enter__(self) -> "Results":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.file.close()

    def _read(self, name: str, dtype: Any = float) -> np.ndarray:
        return self.file[name][()] if name in self.file else np.zeros(0, dtype)

    def _where_done(self, group: str, name: str) -> np.ndarray:
        done = np.isin(self._read(f"{group}/status"), DONE)  # read first: a run writes it last
        values = self._read(f"{group}/{name}")
        values[~done] = np.nan
        return values

    @property
    def omega(self) -> np.ndarray:
        return self._read("resolvent/omega")

    @property
    def beta(self) -> np.ndarray:
        return self._read("resolvent/beta")

    @property
    def discount(self) -> np.ndarray:
        return self._read("resolvent/discount")

    @property
    def status(self) -> np.ndarray:
        return self._read("resolvent/status", int)

    @property
    def gain(self) -> np.ndarray:
        """Points by modes; NaN where a point is not computed or has failed."""
        return self._where_done("resolvent", "gain")

    @property
    def residual(self) -> np.ndarray:
        return self._read("resolvent/residual")

    @property
    def eigenvalues(self) -> np.ndarray:
        return self._read("eigen/value", complex)

    @property
    def eigen_beta(self) -> np.ndarray:
        return self._read("eigen/beta")

    @cached_property
    def case(self) -> dict[str, Any]:
        """The settings of the run, with the defaults filled in."""
        return yaml.safe_load(self.file.attrs["case"])

    @property
    def adaptive_tolerance(self) -> float | None:
        sweep = self.case.get("resolvent", {})
        frequencies = sweep.get("omega", sweep.get("strouhal"))
        return frequencies.get("adaptive") if isinstance(frequencies, dict) else None

    def gradient(self, parameter: str) -> np.ndarray:
        """d gain / d parameter, as points by modes."""
        return self._read(f"resolvent/gradient/{parameter}")

    def lines(self) -> list[tuple[float, float]]:
        """The pairs of beta and discount that have a computed point."""
        done = np.isin(self.status, DONE)
        return list(
            dict.fromkeys(zip(self.beta[done].tolist(), self.discount[done].tolist(), strict=True))
        )

    def curve(
        self, beta: float, discount: float, slots: Iterable[int] | None = None
    ) -> Curve | None:
        """The gains over omega through the computed points, or through these slots only."""
        chosen = np.isin(self.status, DONE) & (self.beta == beta) & (self.discount == discount)
        if slots is not None:
            chosen &= np.isin(np.arange(len(chosen)), list(slots))
        if not chosen.any():
            return None
        return Curve(self.omega[chosen], self.gain[chosen], self.gradient("omega")[chosen])

    @cached_property
    def grid(self) -> StoredGrid:
        return StoredGrid(self.file["grid"])

    @cached_property
    def layers(self) -> np.ndarray:
        """The harmonics or the times that each mode has a row for; none for ordinary modes."""
        return self._read("harmonic/number" if "harmonic" in self.file else "wavelet/time")

    @property
    def growth(self) -> np.ndarray:
        """The energy's, as points of /growth by modes; NaN where it is not computed."""
        return self._where_done("growth", "energy")

    @property
    def growth_time(self) -> np.ndarray:
        return self._read("growth/time")

    def growth_mode(self, point: int, kind: str = "initial", mode: int = 0) -> np.ndarray:
        """The optimal initial condition, or the `final` state, of `growth[point]`."""
        if not len(self.growth) or np.isnan(self.growth[point, 0]):
            raise InputError(f"{self.path} has no growth at point {point}. Run or resume its case.")
        return self._stored(f"growth/{kind}", point, mode)

    def nearest(
        self, omega: float, beta: float | None = None, discount: float | None = None
    ) -> int:
        """The index of the computed point nearest in beta, then in discount, then in omega."""
        slots = np.flatnonzero(np.isin(self.status, DONE))
        if not len(slots):
            raise InputError(f"{self.path} has no computed point. Run or resume its case.")
        for name, wanted in (("beta", beta), ("discount", discount), ("omega", omega)):
            values = getattr(self, name)[slots]
            if wanted is not None:
                slots = slots[values == values[np.argmin(abs(values - wanted))]]
            elif np.ptp(values):
                raise InputError(f"{self.path} has several values of {name}. Say which you mean.")
        return int(slots[0])

    def vector(self, kind: str, point: int, mode: int = 0) -> np.ndarray:
        """One vector of `/resolvent/<kind>`, such as forcing, response, state or wavemaker."""
        if self.status[point] not in DONE:
            raise InputError(f"point {point} of {self.path} has failed or is not computed yet.")
        return self._stored(f"resolvent/{kind}", point, mode)

    def forcing(
        self,
        omega: float,
        mode: int = 0,
        *,
        beta: float | None = None,
        discount: float | None = None,
    ) -> np.ndarray:
        """A forcing mode (0 is the leading one) at the nearest computed point."""
        return self.vector("forcing", self.nearest(omega, beta, discount), mode)

    def response(
        self,
        omega: float,
        mode: int = 0,
        *,
        beta: float | None = None,
        discount: float | None = None,
    ) -> np.ndarray:
        """A response mode (0 is the leading one) at the nearest computed point."""
        return self.vector("response", self.nearest(omega, beta, discount), mode)

    def eigenmode(self, index: int = 0, kind: str = "direct") -> np.ndarray:
        """The direct or adjoint mode, or the wavemaker, of `eigenvalues[index]`."""
        return self._stored(f"eigen/{kind}", index)

    def _stored(self, name: str, *index: int) -> np.ndarray:
        if name not in self.file:
            raise InputError(f"{self.path} has no /{name}. Run the case again with it switched on.")
        dataset = self.file[name]
        if not 0 <= index[-1] < (count := dataset.shape[len(index) - 1]):
            raise InputError(f"{self.path} stores only {count} of /{name}. Choose one of those.")
        return dataset[index].reshape(len(self.layers), -1) if len(self.layers) else dataset[index]
