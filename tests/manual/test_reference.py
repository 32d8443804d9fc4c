"""The manual names all that is public, and its links lead somewhere."""

import re
from pathlib import Path

import pytest
import typer

import quakecast
import quakecast.plugin
import quakecast.testing
from quakecast.cli.commands import app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def words_of(page):
    quoted = re.findall("`([^`\n]+)`", (ROOT / "docs" / page).read_text(encoding="utf-8"))
    return set(re.findall(r"[\w-]+", " ".join(quoted)))


def test_the_reference_has_every_command_and_flag():
    commands = typer.main.get_command(app).commands
    commands = commands | commands["plugins"].commands
    flags = {o for c in commands.values() for p in c.params for o in p.opts if o.startswith("--")}
    found = words_of("reference.md")
    assert commands.keys() <= found
    assert flags | {"--help", "--version"} == {word for word in found if word.startswith("--")}


@pytest.mark.parametrize(
    ("module", "page"),
    [
        (quakecast, "reference.md"),
        (quakecast.figures, "report.md"),
        (quakecast.plugin, "plugins.md"),
        (quakecast.testing, "plugins.md"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_every_public_name_is_on_its_page(module, page):
    assert set(module.__all__) - words_of(page) == set()


def anchors(page):
    headings = re.findall("^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere_and_the_readme_leads_here(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text(encoding="utf-8")
