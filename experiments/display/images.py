"""Saves plots. Matplotlib is slow to import, so only commands that draw do it."""

import io
import pathlib
from typing import Any

from ds_spiel.errors import ConfigError
from ds_spiel.system import files

_MARK = "Drawn by ds-spiel"
# How each format takes the mark.
_FORMATS: dict[str, dict[str, Any]] = {
    "png": {"metadata": {"Software": _MARK}},
    **{kind: {"metadata": {"Creator": _MARK}} for kind in ("pdf", "svg")},
    **{kind: {"pil_kwargs": {"comment": _MARK}} for kind in ("jpg", "jpeg")},
}


def require_image(path: pathlib.Path, drawn_before: bool = False) -> None:
    """Raises, before the work is done, if `save` would fail or replace another's file.

    A plot that the work folder knows as `drawn_before` may be from a release that left no mark.
    """
    if path.suffix[1:].lower() not in _FORMATS:
        raise ConfigError(f"--plot={path} must end in one of {', '.join(_FORMATS)}")
    marks = [_MARK, *["Matplotlib"] * drawn_before]
    files.require_replaceable(path, lambda _: any(m.encode() in path.read_bytes() for m in marks))


def new_figure(width: float, height: float) -> Any:
    """Returns a figure of so many inches, which needs no screen."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def save(figure: Any, path: pathlib.Path) -> None:
    """Writes a figure in the format that the path names."""
    image, kind = io.BytesIO(), path.suffix[1:].lower()
    figure.savefig(image, format=kind, dpi=110, bbox_inches="tight", **_FORMATS[kind])
    files.write_whole(path, image.getvalue())
