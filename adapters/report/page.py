"""The templates, and writing a page to disk."""

from functools import cache
from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from adapters.report import wording
from twin.errors import StormtwinError, counted


def render(template: str, **context: object) -> str:
    """A page. All that is not `Markup` is escaped, and a name that is missing is an error."""
    return _environment().get_template(template).render(context)


def write_page(file: Path, html: str) -> None:
    """Write a page, and make its folder. A reader never sees half of one."""
    draft = file.with_name(f".{file.name}.new")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(html, encoding="utf-8", errors="replace")
        draft.replace(file)
    except OSError as error:
        raise StormtwinError(
            f"{file}: cannot write the report ({error.strerror}). Give --out another folder."
        ) from error


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("adapters.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=wording.number, percent=wording.percent, counted=counted, utc=wording.utc
    )
    environment.globals["version"] = version("stormtwin")
    return environment
