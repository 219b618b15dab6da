"""The manual builds as a site, and its links and commands lead somewhere. This needs no QGIS."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
README = ROOT / "README.md"
PAGES = sorted(DOCS.rglob("*.md"))


def build(config, site):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "-f", config, "-d", site]
    return subprocess.run(command, capture_output=True, text=True)


def read(path):
    return path.read_text(encoding="utf-8")


def links(page):
    """Each link to a file of the project, as its path and its anchor."""
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", read(page)):
        path, _, anchor = target.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    built = build(ROOT / "mkdocs.yml", folder)
    assert built.returncode == 0, built.stderr
    return folder


def built_page(site, page):
    return site / page.relative_to(DOCS).with_suffix(".html")


def test_every_page_is_built(site):
    assert PAGES
    assert [page for page in PAGES if not built_page(site, page).is_file()] == []


@pytest.mark.parametrize(
    "pages, complaint",
    [
        ({"index.md": "[a link](nowhere.md)"}, "nowhere.md"),
        ({"index.md": "[a link](index.md#nowhere)"}, "#nowhere"),
        ({"index.md": "![a picture](nowhere.png)"}, "nowhere.png"),
        ({"index.md": "# Home", "forgotten.md": "# Not in the navigation"}, "forgotten.md"),
    ],
)
def test_a_fault_fails_the_build(tmp_path, pages, complaint):
    (tmp_path / "docs").mkdir()
    for name, text in pages.items():
        (tmp_path / "docs" / name).write_text(text)
    config = tmp_path / "mkdocs.yml"
    config.write_text(f"INHERIT: '{ROOT / 'mkdocs.yml'}'\nnav: [index.md]\n", encoding="utf-8")
    built = build(config, tmp_path / "site")
    assert built.returncode != 0
    assert complaint in built.stderr


def test_the_site_fetches_nothing(site):
    remote = re.compile(r'<(?:script|link|img)\b[^>]*\b(?:src|href)="(?:https?:)?//[^"]*')
    assert [tag for page in site.rglob("*.html") for tag in remote.findall(read(page))] == []


def test_the_readmes_links_lead_somewhere(site):
    for path, anchor in links(README):
        assert path.is_file(), path
        if anchor:
            assert f'id="{anchor}"' in read(built_page(site, path)), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    assert set(PAGES) - {path for path, _ in links(README)} == set()


def test_every_picture_is_shown():
    shown = {path for page in (README, *PAGES) for path, _ in links(page)}
    assert set((DOCS / "images").iterdir()) - shown == set()


def test_the_validation_commands_name_files_that_exist():
    text = "\n".join(read(page) for page in (DOCS / "validation").glob("*.md"))
    scripts = [f"benchmarks/{name}.py" for name in re.findall(r"benchmarks/run ([a-z_]+)", text)]
    tests = re.findall(r"\btests/[\w/]+(?:\.\w+)?", text)
    assert scripts and tests
    assert [path for path in scripts + tests if not (ROOT / path).exists()] == []
