"""Links lead somewhere, the reference leaves nothing out, and help() has something to say."""

import dataclasses
import inspect
import re
from pathlib import Path

import pytest
from support import ROOT

import hm_fenicsx
from hm_fenicsx.cli import arguments, plot

README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = [README, *sorted(DOCS.glob("*.md"))]


def prose(page: Path) -> str:
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def links(page: Path) -> list[tuple[Path, str]]:
    """The file and the anchor of each link that stays in the project."""
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", re.sub("`.*?`", "", prose(page)))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


def anchors(page: Path) -> set[str]:
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    broken = [
        f"{path.name}#{anchor}"
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert not broken


def test_the_readme_lists_every_page():
    assert set(PAGES[1:]) <= {path for path, _ in links(README)}


def test_every_picture_is_shown_and_together_they_are_under_5_mb():
    pictures = set((DOCS / "images").iterdir())
    assert pictures <= {path for page in PAGES for path, _ in links(page)}
    assert sum(picture.stat().st_size for picture in pictures) < 5_000_000


def test_the_gallery_names_every_shipped_case():
    text = (DOCS / "gallery.md").read_text()
    assert not [case.stem for case in ROOT.glob("cases/[!_]*.py") if f"`{case.stem}`" not in text]


@pytest.mark.parametrize(
    ("page", "parser"), [("cases.md", arguments.parser), ("plotting.md", plot._parser)]
)
def test_every_flag_is_in_its_page(page, parser):
    flags = set(re.findall(r"^  (--[\w-]+)", parser().format_help(), flags=re.MULTILINE))
    assert len(flags) > 10
    assert flags <= set(re.findall(r"`(--[\w-]+)", (DOCS / page).read_text()))


def test_every_argument_of_a_case_has_a_row_with_its_default():
    rows = re.findall(r"^\| (`.*?) \|.*?\|(.*?)\|", (DOCS / "cases.md").read_text(), re.MULTILINE)
    defaults = {name: cell for names, cell in rows for name in re.findall(r"`(\w+)`", names)}
    for field in dataclasses.fields(hm_fenicsx.Case):
        written = defaults[field.name].strip(" `")
        if isinstance(field.default, str | float | int):
            assert type(field.default)(written) == field.default, field.name


def is_described(name, thing):
    """A dataclass makes a docstring of its signature, which does not count."""
    text = inspect.getdoc(thing) or ""
    return len(text.split()) >= 3 and not text.startswith(f"{name}(")


@pytest.mark.parametrize("name", hm_fenicsx.__all__)
def test_every_public_name_and_member_has_a_docstring(name):
    thing = getattr(hm_fenicsx, name)
    assert is_described(name, thing)
    if inspect.isclass(thing) and not issubclass(thing, Exception):
        for member, value in inspect.getmembers(thing):
            if not member.startswith("_") and hasattr(value, "__get__"):  # A method or a property.
                assert is_described(member, value), member


@pytest.mark.parametrize("name", hm_fenicsx.__all__)
def test_help_names_every_argument(name):
    thing = getattr(hm_fenicsx, name)
    is_error = inspect.isclass(thing) and issubclass(thing, Exception)
    names = () if is_error else inspect.signature(thing).parameters
    assert set(names) <= set(re.findall(r"\w+", inspect.getdoc(thing)))
