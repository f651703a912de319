"""The manual's Python examples run, and its links lead somewhere.

A page's examples run in order, as cells of a notebook would. A comment on the line before a block can say
`slow` or `needs a cluster`, to leave it out, or `file: NAME`, to save it for later blocks.
"""

import linecache
import re
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^(?:<!-- (?P<mark>[^\n]*) -->\n+)?```(?P<language>\w*)\n(?P<text>.*?)^```$", re.M | re.S)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def runs(block):
    return block["language"] == "python" and not block["mark"]


def prose_of(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(map(runs, BLOCK.finditer(page.read_text("utf-8"))))], ids=name_of
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    for folder in ("agents", "envs", "examples", "studies"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    names = {"__name__": "__main__"}
    for number, block in enumerate(BLOCK.finditer(page.read_text(encoding="utf-8")), start=1):
        mark, text = block["mark"], block["text"]
        if runs(block):
            cell = f"<{name_of(page)}, block {number}>"
            monkeypatch.setitem(linecache.cache, cell, (len(text), None, text.splitlines(True), cell))
            with plt.rc_context():
                exec(compile(text, cell, "exec"), names)
        elif mark and mark.startswith("file: "):
            Path(mark.removeprefix("file: ")).write_text(text, encoding="utf-8")
        else:
            assert mark in (None, "slow", "needs a cluster")
    plt.close("all")


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)$", prose_of(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links_of(page):
    prose = re.sub(r"`[^`\n]*`", "code", prose_of(page))
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose):
        path, _, anchor = link.partition("#")
        yield link, (page.parent / path).resolve() if path else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_lead_somewhere(page):
    broken = [
        link
        for link, target, anchor in links_of(page)
        if not target.exists() or (anchor and anchor not in anchors_of(target))
    ]
    assert not broken


def test_the_readme_leads_to_every_page():
    site_index = ROOT / "docs/index.md"
    assert set(PAGES[1:]) - {site_index} <= {target for _, target, _ in links_of(PAGES[0])}
