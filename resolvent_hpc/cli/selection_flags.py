"""The flags with which `plot` and `export` choose among the stored modes."""

from argparse import ArgumentParser


def add_selection_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group(
        "choice of modes",
        "Each flag takes one value or several. Default: the leading mode at the point of largest "
        "gain, and the eigenmode of largest growth rate.",
    )
    for flag, kind, placeholder, meaning in (
        ("--omega", float, "W", "the nearest computed frequency"),
        ("--beta", float, "B", "the nearest computed wavenumber"),
        ("--discount", float, "S", "the nearest computed discount"),
        ("--point", int, "N", "a point by its slot in the file, from 0"),
        ("--mode", int, "K", "a resolvent mode, from 1"),
        ("--harmonic", int, "N", "a harmonic of a harmonic resolvent's modes"),
        ("--time", float, "T", "the nearest time of a transient growth or of a wavelet resolvent"),
        ("--eigenmode", int, "N", "an eigenmode, from 1 in the order of `show`"),
    ):
        group.add_argument(
            flag, type=kind, nargs="+", action="extend", metavar=placeholder, help=meaning
        )
    group.add_argument(
        "--all", action="store_true", help="all that is stored, within what the other flags name"
    )
