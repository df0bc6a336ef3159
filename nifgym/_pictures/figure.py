"""Figures that show in a notebook and save for print, without pyplot."""

import io
import os
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from nifgym._support.errors import InputError
from nifgym._support.files import replacing


class InlineFigure(Figure):
    """A notebook shows a plain `Figure` only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        self.savefig(stream, format="png", dpi=100)
        return stream.getvalue()


def shown_or_saved(figure: Figure, path: str | os.PathLike[str] | None) -> Figure | None:
    """Return the figure if there is no `path`. Otherwise save it, in the format that the suffix names."""
    if path is None:
        return figure
    suffix, known = Path(path).suffix.lower().lstrip(".") or "png", figure.canvas.get_supported_filetypes()
    if suffix not in known:
        raise InputError(
            f"Cannot write {path}: its name must end in .png, .pdf, .svg or another picture's suffix."
        )
    # Publishers refuse Matplotlib's default Type 3 fonts.
    with replacing(path) as scratch, matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
        figure.savefig(scratch, format=suffix, dpi=100)
    return None
