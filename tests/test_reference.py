"""The reference pages are those that the source gives."""

import runpy

import pytest

import imputeval
from tests.support import ROOT

TOOL = runpy.run_path(str(ROOT / "docs/tools/reference.py"))


@pytest.mark.parametrize("file", TOOL["PAGES"])
def test_a_generated_page_is_current(file):
    written = (ROOT / "docs/reference" / file).read_text(encoding="utf-8")
    assert written == TOOL["text_of"](file), "Run `make docs`."


def test_every_public_name_has_an_entry():
    page = TOOL["text_of"]("python.md")
    assert [name for name in imputeval.__all__ if f"### `{name}`" not in page] == []


def test_the_citation_and_the_changelog_have_this_version():
    assert f"\nversion: {imputeval.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\n## {imputeval.__version__}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")
