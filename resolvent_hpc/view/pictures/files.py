"""Pictures as PNG, PDF and GIF files."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from resolvent_hpc.view.pictures.style import Picture

FRAMES = 24
FRAME_MILLISECONDS = 80
FILM_DPI = 110
LONGEST_NAME = 120


class Folder:
    def __init__(self, path: Path, dpi: int, pdf: bool) -> None:
        self.path, self._dpi, self._pdf = path, dpi, pdf
        self._written: set[str] = set()

    def save(self, picture: Picture) -> list[Path]:
        """The files written; a browser can show the first."""
        path = self._new_path(picture.name, ".gif" if picture.advance else ".png")
        if picture.advance:
            _save_film(picture.figure, picture.advance, path)
            return [path]
        paths = [path, path.with_suffix(".pdf")][: 1 + self._pdf]
        for path in paths:
            picture.figure.savefig(path, dpi=self._dpi)
        return paths

    def _new_path(self, name: str, suffix: str) -> Path:
        """The name may hold any text of the user's."""
        stem = re.sub(r"[^\w.=+-]", "_", name, flags=re.ASCII)[:LONGEST_NAME]
        while stem + suffix in self._written:
            stem += "_"
        self._written.add(stem + suffix)
        return self.path / (stem + suffix)


def _save_film(figure: Figure, advance: Callable[[float], None], path: Path) -> None:
    figure.set_dpi(FILM_DPI)
    figure.canvas.draw()
    figure.set_layout_engine("none")  # or the panels would shift from frame to frame
    frames: list[Image.Image] = []
    for frame in range(FRAMES):
        advance(frame / FRAMES)
        figure.canvas.draw()
        image = Image.fromarray(np.array(figure.canvas.buffer_rgba())).convert("RGB")
        # One palette for all frames, so that colours do not flicker.
        palette = frames[0] if frames else image.quantize(method=Image.Quantize.MAXCOVERAGE)
        frames.append(image.quantize(palette=palette, dither=Image.Dither.NONE))
    frames[0].save(
        path, save_all=True, append_images=frames[1:], duration=FRAME_MILLISECONDS, loop=0
    )
