"""Filling in the HTML templates."""

from pathlib import Path
from typing import Any

from ...instances.disk import write_text


def write_page(path: Path, template: str, **content: Any) -> None:
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    pages = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    write_text(path, pages.get_template(template).render(content))
