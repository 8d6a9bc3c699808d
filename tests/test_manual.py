"""The manual's examples run, its links lead somewhere, and its reference is up to date."""

import re
import shlex
import shutil

import pytest

from docs.build_reference import pages
from tests.support import ROOT
from xlcal.api.known_settings import read_settings
from xlcal.cli import main
from xlcal_udfs.declare import DECLARATIONS
from xlcal_udfs.macros import formula_text

PAGES = {path.name: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if re.search("```(python|sh)", text_of(page))])
def test_its_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "workbooks/quotes", tmp_path / "workbooks/quotes")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in re.findall(r"(?s)```(python|sh)\n(.*?)```", text_of(page)):
        if language == "python":
            exec(compile(code, page, "exec"), names)
        for line in code.splitlines() if language == "sh" else ():
            program, *arguments = shlex.split(line)
            assert (program, main(arguments)) == ("xlcal", 0), line


def test_its_formulas_have_real_functions_and_settings():
    formulas = [each for page in PAGES for each in re.findall(r"(?m)^    (=xc.*\))", text_of(page))]
    assert len(formulas) > 20
    for formula in formulas:
        function, arguments = formula_text.as_call(formula)
        declared = DECLARATIONS[function].arguments
        assert sum(not each.optional for each in declared) <= len(arguments) <= len(declared), formula
        for argument, text in zip(declared, map(formula_text.as_text, arguments), strict=False):
            if text and argument.name in ("curve", "constraints"):
                assert text.startswith("model="), formula
            if text and argument.name == "settings":
                read_settings(text)


@pytest.mark.parametrize("page", PAGES)
def test_its_links_lead_somewhere(page):
    for target, _, anchor in (each.partition("#") for each in re.findall(r"\]\(([^):]+)\)", text_of(page))):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], anchor
    assert page == "README.md" or f"docs/{page}" in text_of("README.md")


def test_the_reference_is_up_to_date():
    """If not, run `python docs/build_reference.py`."""
    assert {page: text_of(page) for page in pages()} == pages()
