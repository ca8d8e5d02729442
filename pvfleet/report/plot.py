"""The methods' figures as one picture, for a file or a notebook."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Self

from pvfleet.analysis.results import Rate
from pvfleet.errors import InputError
from pvfleet.report.figures.curves import method_figure
from pvfleet.report.figures.intervals import rates_figure
from pvfleet.report.figures.parts import THEME, Figure, Spec

_SUFFIXES = (".png", ".svg", ".pdf")
_PANEL_WIDTH = 520
_CAPTION_CHARACTERS = 96
_TITLE_CHARACTERS = 68
_OWN_LEGENDS = {"resolve": {"scale": {"color": "independent"}}}


@dataclass(frozen=True)
class Plot:
    """Shows itself in a notebook. `spec` is its Vega-Lite specification."""

    spec: Spec = field(repr=False)

    @classmethod
    def of(cls, rates: Sequence[Rate]) -> Self:
        """A figure for each method that gave a rate, after one that compares them."""
        figures = [method_figure(rate, rate.trend) for rate in rates if rate.trend]
        if not figures:
            reason = f": {rates[0].reason}" if rates else ""
            raise InputError(f"There is no rate to plot{reason}.")
        # Figures of like height go side by side.
        figures.sort(key=lambda figure: len(figure.panels))
        blocks = [_block(figure, _PANEL_WIDTH) for figure in figures]
        if len(rates) > 1:
            blocks.insert(0, _block(rates_figure(rates), _PANEL_WIDTH - 160))
        layout = {"columns": 2, "spacing": 36, "align": "none", "padding": 16}
        return cls({"concat": blocks, "config": THEME, **layout, **_OWN_LEGENDS})

    def save(self, file: str | PathLike[str]) -> None:
        """As PNG, SVG or PDF, by the file's suffix."""
        path = Path(file)
        picture = self._drawn(picture_suffix(path))
        try:
            path.write_bytes(picture)
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}.") from None

    def _repr_png_(self) -> bytes:
        return self._drawn(".png", scale=1)

    def _drawn(self, suffix: str, scale: float = 2) -> bytes:
        import vl_convert

        if suffix == ".svg":
            return vl_convert.vegalite_to_svg(self.spec).encode()
        if suffix == ".pdf":
            return vl_convert.vegalite_to_pdf(self.spec)
        return vl_convert.vegalite_to_png(self.spec, scale=scale)


def picture_suffix(path: Path) -> str:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"Cannot draw to {path}. Name a file that ends in .png, .svg or .pdf.")
    return path.suffix.lower()


def _block(figure: Figure, width: int) -> Spec:
    title = {
        "text": textwrap.wrap(figure.title, _TITLE_CHARACTERS),
        "subtitle": textwrap.wrap(figure.caption, _CAPTION_CHARACTERS),
        "offset": 12,
    }
    panels = [panel | {"width": width} for panel in figure.panels]
    return {"title": title, "vconcat": panels, "spacing": 10, **_OWN_LEGENDS}
