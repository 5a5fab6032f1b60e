"""Every example in the manual prints what its page says, and every link leads somewhere."""

import re
import shutil

import pytest

import imputeval
from docs.tools import examples, reference
from tests.support import ROOT


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(examples.has_examples, examples.PAGES)), ids=name)
def test_examples_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch):
    if page.parent.name == "imputeval-r" and not shutil.which("Rscript"):
        pytest.skip("R is absent")
    # One rival is enough to show that `benchmark` runs, in a fraction of the time.
    monkeypatch.setattr("imputeval.core.defaults.BENCHMARK_RIVALS", ["mice_cart"])
    outputs = examples.run_page(page, tmp_path).outputs
    for output in (output for output in outputs if output.compared):
        assert examples.matches(output.shown, output.printed), (
            f"The page shows\n{output.shown}\nbut the example printed\n{output.printed}\n"
            "If that is right, run `make docs`, and see that the text around it still holds."
        )


def test_links_lead_somewhere():
    links = [
        (page, page.parent / path if path else page, anchor)
        for page in examples.PAGES
        for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text())
    ]
    assert len(links) > 20
    broken = [
        f"{name(page)}: {target.name}#{anchor}"
        for page, target, anchor in links
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert not broken, "\n".join(broken)


def anchors(page):
    headings = re.findall("^#+ (.*)", page.read_text().lower(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("file", reference.PAGES)
def test_the_reference_is_current(file):
    written = (ROOT / "docs/reference" / file).read_text("utf-8")
    assert written == reference.text_of(file), "Run `make docs`."


def test_every_public_name_has_an_entry():
    page = reference.text_of("python.md")
    assert [name for name in imputeval.__all__ if f"### `{name}`" not in page] == []


def test_the_citation_and_the_changelog_have_this_version():
    assert f"\nversion: {imputeval.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\n## {imputeval.__version__}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")


PRINTED = """\
Note: 1,200 rows.
imputer   score   seconds
─────────────────────────
forest    0.930      1.25
mean     -0.104      0.01
Use forest.
"""


@pytest.mark.parametrize(
    ("shown", "agrees"),
    [
        (PRINTED, True),
        ("Note: 1,210\nrows. imputer score seconds ── forest 0.94 …\nUse forest.", True),
        ("…\nmean -0.105 …", True),
        ("…\nmean -0.11 …", True),
        ("…\nmean -0.108 …", False),
        ("…\nmean 0.104 …", False),
        ("Note: 1,300 rows. …", False),
        ("…\nUse mean.", False),
        ("…\nmean …\nforest 0.930 …", False),
        ("Note: 1,200 rows.", False),
        ("Use forest.", False),
        ("", False),
    ],
)
def test_an_output_is_compared_by_its_words_and_numbers(shown, agrees):
    assert examples.matches(shown, PRINTED) == agrees


def test_a_refreshed_output_keeps_its_omissions():
    shown = "…\nimputer   score …\n───\nforest    0.5 …\n…\nUse mean.\n"
    fresh = f"…\nimputer   score …\n{'─' * 25}\nforest    0.930 …\n…\nUse forest.\n"
    assert examples.refreshed(shown, PRINTED) == fresh
    assert examples.refreshed("", PRINTED) == examples.refreshed("stale\n", PRINTED) == PRINTED


def test_a_page_is_rewritten_from_its_run(tmp_path):
    page = tmp_path / "page.md"
    text = (
        "<!-- file: a.txt -->\n```text\ndrawn\n```\n```python\nx = 6\n```\n"
        "```python\nprint(x * 7)\n```\n<!-- output -->\n```text\n{}\n```\n"
        "```sh\ncp a.txt b.txt\n```\n<!-- figure: b.txt -->\n![A picture](b.svg)\n"
    )
    page.write_text(text.format("41"))
    examples.rewrite(page)
    assert page.read_text() == text.format("42")
    assert (tmp_path / "b.svg").read_text() == "drawn\n"


@pytest.mark.parametrize(
    "text",
    [
        "```sh\nimputeval inspect absent.csv\n```",
        "```sh\nfalse\ntrue\n```",
        "<!-- output -->\n\n```text\nnever compared\n```",
    ],
)
def test_a_failed_command_or_a_stray_mark_is_an_error(text, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(text)
    with pytest.raises(examples.ExampleError):
        examples.run_page(page, tmp_path)
