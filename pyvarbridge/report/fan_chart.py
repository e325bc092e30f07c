"""A forecast's fans as a picture, or as a page with its table."""

from pathlib import Path
from typing import TYPE_CHECKING

from pyvarbridge.io.files import replacing, write_atomically
from pyvarbridge.models.base.forecast import Forecast
from pyvarbridge.report.document import Block, Figures, Section
from pyvarbridge.report.render import html_page
from pyvarbridge.report.sections.common import not_checked
from pyvarbridge.report.sections.forecasts import forecast_blocks

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def write_fan_chart(found: Forecast, path: Path, title: str) -> None:
    if path.suffix.lower() == ".html":
        blocks: list[Block] = [Figures("forecast", found._cards())]
        blocks += forecast_blocks("forecast", found)
        section = not_checked(
            Section("Forecasts", blocks), "This command runs no check."
        )
        write_atomically(path, html_page(title, [section]))
        return
    write_figure(found.plot(), path)


def write_figure(figure: "Figure", path: Path) -> None:
    """Save a figure in the format that the path's ending names, and close it."""
    from matplotlib import pyplot

    with replacing(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=150)
    pyplot.close(figure)
