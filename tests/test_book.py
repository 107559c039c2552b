"""Every page of the book in Chromium, from files, with the network off."""

import os
import shutil
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import nbformat
import pytest
from playwright.sync_api import sync_playwright

from rpcompendium._publish import chapters, report, site

pytestmark = pytest.mark.browser
PAGES = ["index", *chapters.sources(), "report", "api", "references"]
PROSE = """() => {
  const copy = document.querySelector("article").cloneNode(true);
  copy.querySelectorAll(".katex, pre, code, .sig").forEach(node => node.remove());
  return copy.textContent;
}"""


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    root = tmp_path_factory.mktemp("book")
    notebooks = {
        n: nbformat.read(p.with_suffix(".ipynb"), 4) for n, p in chapters.sources().items()
    }
    for name, content in site.build(notebooks, report.gather(notebooks)).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)
    return root


@pytest.fixture(scope="module")
def page():
    found = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    assert found, "install Chromium, or set CHROMIUM to its path"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found).new_context(offline=True).new_page()


@pytest.mark.parametrize("width", [1280, 390])
@pytest.mark.parametrize("name", PAGES)
def test_a_page(book, page, name, width):
    problems = []
    page.on("requestfailed", lambda request: problems.append(request.url))
    page.on("pageerror", lambda error: problems.append(error.message))
    page.set_viewport_size({"width": width, "height": 900})
    page.goto((book / f"{name}.html").as_uri(), wait_until="networkidle")
    assert problems == []

    assert page.locator(".katex-error").count() == 0
    assert page.locator(".math").count() == page.locator(".math:has(.katex)").count()
    assert [raw for raw in ("$", "\\", "**", "```", ":math:") if raw in page.evaluate(PROSE)] == []
    assert (
        page.evaluate("[...document.images].filter(i => !i.naturalWidth || i.alt.length < 20)")
        == []
    )
    assert page.locator("article img").count() == page.locator("figcaption").count()
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    if name in chapters.sources():
        assert page.locator("details.solution:not([open]):has(.cell)").count() == 3
        assert page.locator("a.download").count() == 1

    for link in map(urlsplit, set(page.evaluate("[...document.links].map(a => a.href)"))):
        if link.scheme == "file":
            target = Path(url2pathname(link.path)).read_text("utf-8", "replace")
            assert not link.fragment or f'id="{unquote(link.fragment)}"' in target, link


def test_search(book, page):
    page.goto((book / "search.html").as_uri() + "?q=escort")
    page.wait_for_selector("ul.search a")
    assert "estimating equations" in page.inner_text("ul.search")
