"""Write sections as one HTML file, or as Markdown with a folder of figures."""

import base64
import re
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from pyvarbridge.plots.panel import Card
from pyvarbridge.plots.svg import svg
from pyvarbridge.report.document import Figures, Section
from pyvarbridge.report.templating import environment


def html_page(title: str, sections: Sequence[Section]) -> str:
    def source(card: Card) -> str:
        return (
            "data:image/svg+xml;base64," + base64.b64encode(svg(card).encode()).decode()
        )

    template = environment(autoescape=True).get_template("report.html.j2")
    return template.render(title=title, sections=sections, source=source)


def markdown_files(
    title: str, sections: Sequence[Section], path: Path
) -> dict[Path, str]:
    """Return the text of each file to write, with the page itself last."""
    files: dict[Path, str] = {}

    def source(figures: Figures, number: int) -> str:
        relative = f"{path.stem}_files/{figures.name}-{number}.svg"
        files[path.parent / relative] = svg(figures.cards[number - 1])
        return quote(relative)

    templates = environment(autoescape=False)
    templates.filters["text"] = markdown_text
    template = templates.get_template("report.md.j2")
    page = template.render(title=title, sections=sections, source=source)
    return files | {path: page}


def markdown_text(text: str) -> str:
    """Escape what Markdown, its tables, its HTML or its math would act on."""
    text = re.sub(r"([\\`*_\[\]|$~#@])", r"\\\1", " ".join(text.split()))
    text = re.sub(r"^(\d*)([-+=.)])(?=\s|$)", r"\1\\\2", text)
    text = re.sub(r"(?<=www)\.|:(?=//)", r"\\\g<0>", text)
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
