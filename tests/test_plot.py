"""What the figures hold, mostly for made-up results whose every value is known."""

import base64
import re

import h5py
import matplotlib
import numpy as np
import pytest
from matplotlib.text import Text
from PIL import Image, ImageSequence

from resolvent_hpc.cli.main import main
from resolvent_hpc.view.pictures import files, style, surfaces
from resolvent_hpc.view.pictures.slicing import section

X = np.linspace(-20, 20, 81)
HOLE = (153, 153, 153)


def lattice(*axes):
    return np.column_stack([c.ravel() for c in np.meshgrid(*axes, indexing="ij")])


def packet(points, centre):
    """A wave that travels towards larger x at a positive frequency."""
    offset = points - np.eye(points.shape[1])[0] * centre
    return np.exp(-(offset**2).sum(axis=1) / 4 + 1j * offset[:, 0])


def resonance(omega, beta=0, discount=0):
    gain = (1 + beta) / np.hypot(omega - 1, 0.1 + discount)
    return gain, -gain * (omega - 1) / ((omega - 1) ** 2 + (0.1 + discount) ** 2)


def write(path, points=X[:, None], names=("u",), omega=(1,), beta=(0,), discount=(0,), **more):
    """Variable j is j + 1 times a packet: at x = -3 for the forcing, and at 3 for the response."""
    beta, discount, omega = lattice(beta, discount, omega).T.astype(float)
    ordering = more.pop("ordering", "interleaved")

    def vector(centre):
        table = np.outer(packet(points, centre), 1 + np.arange(len(names)))
        return table.ravel("C" if ordering == "interleaved" else "F")

    gain, slope = (np.outer(column, [1, 0.1]) for column in resonance(omega, beta, discount))
    data = {"omega": omega, "beta": beta, "discount": discount, "status": np.ones(len(omega), int)}
    data |= {"gain": gain, "residual": 0 * gain + 1e-9, "gradient/omega": slope}
    data |= {"gradient/beta": gain / (1 + beta[:, None]), "gradient/discount": 0 * gain}
    data["forcing"], data["response"] = (np.tile(vector(c), (len(omega), 2, 1)) for c in (-3, 3))
    data["/grid/points"] = points
    if (values := more.pop("eigenvalues", None)) is not None:
        zeros = np.zeros(len(values))
        eigen = {"value": values, "beta": zeros, "residual": zeros}
        eigen |= {"direct": [vector(3)] * len(values), "adjoint": [vector(-3)] * len(values)}
        eigen |= {"target": [0j], "target_status": [1]}
        eigen |= {f"target_{name}": [0] for name in ("beta", "radius", "unconfirmed")}
        data |= {f"/eigen/{name}": value for name, value in eigen.items()}
    with h5py.File(path, "w") as file:
        file.attrs.update(
            format_version=1, fingerprint="{}", case=more.pop("case", "resolvent: {}")
        )
        group = file.create_group("resolvent")
        grid = file.create_group("grid").attrs
        for name, value in (data | more).items():
            if value is not None:
                group[name] = value
        grid["ordering"], grid["axes"] = ordering, list("xyz"[: points.shape[1]])
        for side in ("", "forcing_", "response_"):
            grid[f"{side}variables"] = list(names)


@pytest.fixture(autouse=True)
def survive_bugs(monkeypatch):
    """The command would end the whole process, and pytest with it."""
    monkeypatch.setattr("resolvent_hpc.cli.job._abort", int)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "made.h5"


@pytest.fixture
def plot(path, monkeypatch):
    """Runs the command, and gives the pictures by name without rendering them."""

    def run(*words):
        pictures = {}

        def keep(folder, picture):
            pictures[picture.name + ".gif" * bool(picture.advance)] = picture
            (folder.path / "empty.png").touch()
            return [folder.path / "empty.png"]

        monkeypatch.setattr(files.Folder, "save", keep)
        assert main(["plot", str(path), *words]) == 0
        return pictures

    return run


def panels(picture):
    return {axes.get_title(): axes for axes in picture.figure.axes}


def lines(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines}


def colours(axes, *places):
    axes.figure.canvas.draw()
    pixels = np.asarray(axes.figure.canvas.buffer_rgba())[::-1, :, :3]
    return [tuple(pixels[int(y), int(x)].tolist()) for x, y in axes.transData.transform(places)]


def is_red(colour):
    return colour[0] > colour[2] + 30


def is_blue(colour):
    return colour[2] > colour[0] + 30


def test_a_real_run_is_plotted_without_petsc_mpi_or_pyplot(work):
    work.call("example", "ginzburg-landau")
    work.call("run", "ginzburg-landau.yaml", "--set", "resolvent.omega=[0.5, 0.6, 0.7]")
    work.inject(
        "import sys\n"
        "sys.modules.update(dict.fromkeys(['petsc4py', 'slepc4py', 'matplotlib.pyplot']))"
    )
    (work / "matplotlibrc").write_text("text.usetex: True\nbackend: TkAgg\n")
    outcome = work.call("plot", "ginzburg-landau.h5", "--dpi", 60)
    folder = work / "ginzburg-landau-plots"
    names = ["gains", "spectrum", "point-1-mode-1", "point-1-mode-1-wavemaker"]
    names += ["eigenmode-1", "eigenmode-1-wavemaker"]
    page = (folder / "report.html").read_text()
    embedded = re.findall(r'src="data:image/png;base64,([^"]+)"', page)
    assert [base64.b64decode(text) for text in embedded] == [
        (folder / f"{name}.png").read_bytes() for name in names
    ]
    assert f"<td>{work.results('ginzburg-landau.h5')['gain'][1, 0]:.6g}</td>" in page
    assert "name: ginzburg-landau" in page and "http" not in page
    assert outcome.stderr.count("warning") == outcome.stderr.count("curve may be off") == 1


def test_the_curve_finds_a_peak_between_the_points(path, plot):
    omega = np.linspace(0.05, 1.95, 20)
    write(path, omega=omega, discount=[0.05], eigenvalues=[0.02 - 1j, -0.3 - 0.5j, -0.4 + 3j])
    with h5py.File(path, "r+") as file:
        file.attrs["omega_per_strouhal"] = 4.0
    before = dict.copy(matplotlib.rcParams)
    pictures = plot()
    assert dict.copy(matplotlib.rcParams) == before
    axes = pictures["gains"].figure.axes[0]
    at, gain = lines(axes)["mode 1"].T
    assert gain == pytest.approx(resonance(at, 0, 0.05)[0], rel=1e-6)
    assert gain.max() == pytest.approx(1 / 0.15, rel=1e-3)
    assert axes.lines[1].get_xdata() == pytest.approx(omega)
    assert [line.get_xdata()[0] for line in axes.lines if line.get_linestyle() == ":"] == [1, 0.5]
    axes.figure.canvas.draw()
    assert axes.child_axes[0].get_xlim() == pytest.approx(np.array(axes.get_xlim()) / 4)

    axes = pictures["spectrum"].figure.axes[0]
    assert axes.collections[0].get_offsets().tolist() == [[1, 0.02], [0.5, -0.3], [-3, -0.4]]
    assert [line.get_ydata()[0] for line in axes.lines] == [0, 0.05]
    assert [text.get_text() for text in axes.texts] == ["discount 0.05", "1", "2", "3"]


def test_maps_go_through_the_chosen_point(path, plot):
    write(path, omega=np.linspace(0, 2, 21), beta=[0, 1, 3], discount=[0, 0.2])
    pictures = plot("--beta", "0.9", "--discount", "0.3")
    for name, peaks in (("beta", np.array([1, 2, 4]) / 0.3), ("discount", [2 / 0.1, 2 / 0.3])):
        table = pictures[f"map-{name}"].figure.axes[0].collections[0].get_array()
        assert table.reshape(len(peaks), -1).max(axis=1).tolist() == pytest.approx(peaks)
    assert list(lines(pictures["gains-by-beta"].figure.axes[0]))[::2] == ["β = 0", "β = 1", "β = 3"]
    assert "ω = 1, β = 1, discount = 0.2: gain 6.6667" in pictures["point-73-mode-1"].caption


def test_missing_points_leave_gaps(path, plot, capsys):
    status = [1, 1, 2, 1, 3, 0] + [0] * 6
    write(path, omega=range(6), beta=[0, 1], status=status)
    pictures = plot()
    drawn = lines(pictures["gains"].figure.axes[0])
    at, gain = drawn["mode 1"].T
    assert np.isnan(gain[(abs(at - 2) < 0.49) | (at > 4.01)]).all()
    assert np.isfinite(gain[(at < 1.49) | (abs(at - 3.3) < 0.69)]).all()
    assert drawn["failed"][0, 0] == 2 and drawn["not computed"][0, 0] == 5
    assert "approximate" in drawn and "Grey is not known" in pictures["map-beta"].caption
    page = (path.parent / "made-plots/report.html").read_text()
    assert "1 of 5 points failed" in page and page.count('<tr class="failed">') == 1
    assert "warning: 7 of 12 points are not computed" in capsys.readouterr().err


def test_an_adaptive_sweep_is_sorted_and_its_unused_slots_ignored(path, plot):
    case = "resolvent: {omega: {adaptive: 0.001}}"
    write(path, omega=[0, 2, 1, 0.5, np.nan], status=[1, 1, 1, 1, 0], case=case)
    axes = plot()["gains"].figure.axes[0]
    assert axes.lines[1].get_xdata().tolist() == [0, 0.5, 1, 2]
    assert np.isfinite(lines(axes)["mode 1"]).all() and "not computed" not in lines(axes)


def test_one_frequency(path, plot):
    write(path)
    assert plot()["gains"].figure.axes[0].lines[0].get_xydata().tolist() == [[1, 10], [2, 1]]
    write(path, beta=[0, 1, 2])
    axes = plot()["gains"].figure.axes[0]
    beta, gain = lines(axes)["mode 1"].T
    assert axes.get_xlabel() == "wavenumber β" and gain == pytest.approx(10 + 10 * beta, rel=0.01)


def test_files_that_hold_little(path, plot):
    write(path, status=[0], discount=[np.nan])
    assert not plot() and (path.parent / "made-plots/report.html").exists()
    write(path, forcing=None, response=None)
    assert list(plot()) == ["gains"]
    write(path, eigenvalues=[-1 + 0j], **{"/eigen/adjoint": None})
    with h5py.File(path, "r+") as file:
        del file["resolvent"]
    assert list(plot("--animate")) == ["spectrum", "eigenmode-1"]


@pytest.mark.parametrize("ordering", ["interleaved", "blocked"])
def test_variables_on_a_line(path, plot, ordering):
    shuffled = np.random.default_rng(0).permutation(X)[:, None]
    write(path, np.c_[0 * shuffled, shuffled][:, ::-1], ("u", "v"), ordering=ordering)
    pictures = plot("--variable", "v", "--mode", "2")
    found = panels(pictures["point-0-mode-2-v"])
    assert list(found) == ["forcing: v", "response: v"]
    expected, drawn = 2 * packet(X[:, None], 3), lines(found["response: v"])
    assert drawn["real"] == pytest.approx(np.c_[X, expected.real])
    assert drawn["imaginary"] == pytest.approx(np.c_[X, expected.imag])
    low, high = found["forcing: v"].get_xlim()
    assert -10 < low < -6 and 6 < high < 10
    assert panels(plot("--no-zoom")["point-0-mode-1"])["forcing: u"].get_xlim() == (-20, 20)


def test_the_wavemaker_is_the_stored_one_or_says_what_it_is(path, plot):
    write(path, names=("u", "v"))
    axes = panels(plot()["point-0-mode-1-wavemaker"])["|forcing| |response|, unweighted"]
    product = 5 * abs(packet(X[:, None], 3) * packet(X[:, None], -3))
    assert axes.lines[0].get_ydata() == pytest.approx(product)
    write(path, forcing=None, response=None, wavemaker=[[X**2, X**4]])
    axes = panels(plot("--mode", "2")["point-0-mode-2-wavemaker"])["wavemaker"]
    assert axes.lines[0].get_ydata() == pytest.approx(X**4)


def test_vectors_off_the_grid_are_drawn_by_index(path, plot):
    write(path, lattice(X, [-1, 0, 1]), response=[[[1j, 2j, 3j]] * 2])
    with h5py.File(path, "r+") as file:
        file["grid"].attrs["response_variables"] = np.array([], h5py.string_dtype())
    pictures = plot()
    found = panels(pictures["point-0-mode-1"])
    assert lines(found["response"])["imaginary"].tolist() == [[0, 1], [1, 2], [2, 3]]
    assert found["forcing: u, real part"].collections
    assert "point-0-mode-1-wavemaker" not in pictures
    write(path, **{"/grid/points": None})
    assert panels(plot()["point-0-mode-1"])["response: u"].get_xlabel() == "point"


def around_a_cylinder():
    radius, angle = lattice(np.geomspace(1, 12, 30), np.arange(72) * np.pi / 36).T
    return np.c_[radius * np.cos(angle), radius * np.sin(angle)]


@pytest.mark.parametrize("kind", [surfaces.Boxes, surfaces.Triangles])
def test_planes_show_the_field_in_its_place_and_leave_a_body_open(path, plot, kind):
    points = lattice(X, X[20:-20]) if kind is surfaces.Boxes else around_a_cylinder()
    points = np.random.default_rng(0).permutation(points)
    assert type(surfaces.plane(points, ["x", "y"])) is kind
    write(path, points)
    axes = panels(plot()["point-0-mode-1"])["response: u, real part"]
    crest, trough, calm, centre = colours(axes, (3, 0.5), (5.4, 0), (-5, 3), (0, 0))
    assert is_red(crest) and is_blue(trough) and min(calm) > 235
    assert (centre == HOLE) == (kind is surfaces.Triangles)
    assert np.ptp(axes.get_xlim()) < 20 and np.ptp(axes.get_ylim()) < 12


def test_a_stored_mesh_is_drawn_cell_by_cell(path, plot):
    nodes = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [3, 0.5], [2, 2]], float)
    mesh = {"/grid/nodes": nodes, "/grid/cells/quad": [[0, 1, 2, 3]]}
    mesh["/grid/cells/triangle"] = [[1, 4, 2], [2, 4, 5]]
    centres = np.array([[1.67, 0.5], [2, 1.17], [0.5, 0.5]])
    write(path, centres, response=[[[1j, 2j, -2j]] * 2], **mesh)
    with h5py.File(path, "r+") as file:
        file["grid/cells"].attrs["cell_types"] = ["triangle", "quad"]
    axes = panels(plot("--no-zoom")["point-0-mode-1"])["response: u, imaginary part"]
    triangle, quad, outside = colours(axes, (2.6, 0.5), (0.1, 0.9), (0.5, 1.7))
    assert is_red(triangle) and is_blue(quad) and outside == HOLE


def test_slices_of_a_layered_grid(path, plot):
    points = lattice(X[20:-20], X[32:-32], [-1, 0, 0.5, 2])
    write(path, points)
    assert "point-0-mode-1-z=0" in plot()
    axes = panels(plot("--slice", "y=0.6", "x=3")["point-0-mode-1-y=0.5"])["forcing: u, real part"]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("x", "z")
    surface = section(points, list("xyz"), 2, 0.7)
    assert surface.sample(points) == pytest.approx(points[points[:, 2] == 0.5])


def test_a_section_of_a_cloud_is_exact_for_linear_fields():
    points = np.random.default_rng(1).uniform(-1, 1, (3000, 3))
    surface = section(points, list("xyz"), 1, 0.25)
    assert surface.sample(points @ [1, 2, 3]) == pytest.approx(surface.points @ [1, 3] + 0.5)
    sides = surface.points[surface.corners[:, 1:]] - surface.points[surface.corners[:, :1]]
    assert 3.3 < np.linalg.det(sides).sum() / 2 < 4


@pytest.mark.parametrize("omega", [2, -2])
def test_a_film_follows_the_sign_convention(path, plot, omega):
    write(path, omega=[omega])
    film = plot("--animate")["point-0-mode-1.gif"]
    film.advance(0.2)
    expected = packet(X[:, None], 3) * np.exp(-1j * omega * 0.2 * np.pi)
    assert lines(panels(film)["response: u"])["real"][:, 1] == pytest.approx(expected.real)


def test_the_users_text_stays_text_in_every_kind_of_file(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "FRAMES", 3)
    name, path = r"../$\frac$<b>", tmp_path / "a<i>.h5"
    write(path, lattice(X[::4], X[::8]), (name, "<u>"), case="title: <script>")
    flags = ["--variable", name, "--pdf", "--animate", "--dpi", "50"]
    assert main(["plot", str(path), "-o", str(tmp_path / "new/out"), *flags]) == 0
    stem = tmp_path / "new/out/point-0-mode-1-..___frac__b_"
    assert stem.with_name(stem.name + ".pdf").read_bytes().startswith(b"%PDF")
    with Image.open(f"{stem}.gif") as film:
        assert len({f.convert("RGB").tobytes() for f in ImageSequence.Iterator(film)}) == 3
    page = (stem.parent / "report.html").read_text()
    assert "&lt;script&gt;" in page and "&lt;u&gt;" in page and "image/gif" in page
    assert not re.search("<script|<u>|<i>", page)
    assert Text()._preprocess_math(style.literal(name)) == (name, False)


@pytest.mark.parametrize(
    ("dimensions", "words", "message"),
    [
        (1, "--variable w", "Choose from u."),
        (1, "--slice z=0", "not three-dimensional"),
        (3, "--slice z", "such as z=0"),
        (3, "--slice r=0", "Use x, y, z."),
        (3, "--slice z=nan", "Give z from 0 to 1."),
        (1, "--dpi 0", "give 50 to 1200"),
        (1, "-o made.h5", "Choose another folder"),
        (0, "--animate", "stores no modes"),
    ],
)
def test_refusals_write_nothing(path, capsys, monkeypatch, dimensions, words, message):
    modes = {} if dimensions else {"forcing": None, "response": None}
    write(path, lattice(*[[0.0, 1.0]] * max(dimensions, 1)), **modes)
    monkeypatch.chdir(path.parent)
    assert main(["plot", "made.h5", *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert list(path.parent.iterdir()) == [path]
