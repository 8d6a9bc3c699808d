import pytest

from xlcal import InputError
from xlcal_udfs.macros import formula_text
from xlcal_udfs.macros.evaluation import require_evaluable
from xlcal_udfs.macros.formula_text import Reference


def test_references_are_told_from_text_names_and_functions():
    formula = """=xcCap('Jo''s Q1'!A7#,"B2",LOG10(C:D)+Q1_rates,[book.xlsx]Data!$E$1:F2,Table1[A1])"""
    assert [piece for piece in formula_text.pieces(formula) if isinstance(piece, Reference)] == [
        Reference("Jo's Q1", "A7", True),
        Reference("", "C:D", False),
        Reference("[book.xlsx]Data", "$E$1:F2", False),
    ]


def test_links_are_dropped_from_our_functions_only():
    formula = """='C:\\Jo\\xlcal.xlam'!xcZero(A1,[1]!XCVERSION(),"xlcal.xlam!xcZero(",other.xlam!own(1))"""
    assert formula_text.unlinked(formula) == '=xcZero(A1,xcVersion(),"xlcal.xlam!xcZero(",other.xlam!own(1))'
    assert not formula_text.calls_xlcal('="xcZero("&myxcZero(1)')


def test_arguments_split_outside_brackets_and_quotes():
    assert formula_text.as_call('=f("a,)",,{1,2;3,4},g(1,2))') == ("f", ['"a,)"', "", "{1,2;3,4}", "g(1,2)"])
    assert formula_text.as_call("=f(1)+g(2)") is None


@pytest.mark.parametrize(
    "formula", ["=2*xcZero(A1,1)", '=xcZero(A1,1,"date="&B1)', "=xcZero(A1,B1+1)", "=xcZero(OFFSET(A1,0,0),1)"]
)
def test_what_only_excel_can_calculate_is_refused_on_demand(formula):
    require_evaluable("=xcCap(xcCalibrate(\"g2\",Vols,'a, b'!A:B),{1;2},4%,Table1[#All])", "here")
    with pytest.raises(InputError, match="here mixes"):
        require_evaluable(formula, "here")
