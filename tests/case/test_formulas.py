"""What a formula of grades means, and how a faulty one is refused."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from linoplan.case.formulas import CONSTANT, LONGEST, BadFormula, Formula, parse

NAMES = ["Fe", "SiO2", "Al2O3", "LOI", "+6.3 mm", "Sílica"]


@pytest.mark.parametrize(
    ("text", "top", "bottom"),
    [
        ("SiO2 + Al2O3", {1: 1, 2: 1}, None),
        ("Al2O3/SiO2", {2: 1}, {1: 1}),
        ("100 Fe / (100 - LOI)", {0: 100}, {CONSTANT: 100, 3: -1}),
        ("(Fe - 2,8*SiO2) / (0,65Al2O3 + 1)", {0: 1, 1: -2.8}, {2: 0.65, CONSTANT: 1}),
        ("-[+6.3 mm] + Sílica * 2 − 1e-1 Sílica", {4: -1, 5: 1.9}, None),
    ],
)
def test_what_a_formula_means(text, top, bottom):
    assert parse(text, NAMES) == Formula(top, bottom)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Fe + Si02", ["unknown parameter 'Si02'", "character 6", "Did you mean 'SiO2'"]),
        ("Fe + SiO2 / Al2O3", ["which terms are divided", "round brackets"]),
        ("Fe / SiO2 + 1", ["which terms are divided"]),
        ("Fe / SiO2 / LOI", ["unexpected '/'", "character 11"]),
        ("Fe * SiO2", ["unexpected 'SiO2'"]),
        ("2 (Fe + LOI)", ["unexpected '('"]),
        ("(Fe + LOI", ["Close the round bracket"]),
        ("Fe +", ["unexpected end"]),
        ("Fe + +6.3 mm", ["square brackets"]),
        ("1,000 Fe", ["comma"]),
        ("1e999 Fe", ["out of range"]),
        ("3 / 4", ["names no parameter"]),
        ("Fe / 0", ["divides by 0"]),
        ("__import__('os').getcwd()", ["unknown parameter '__import__'"]),
        ("Fe+" * 200 + "Fe", [f"up to {LONGEST}"]),
    ],
)
def test_a_fault_is_named_with_its_place(text, words):
    with pytest.raises(BadFormula) as caught:
        parse(text, NAMES)
    assert all(word in " ".join(caught.value.args) for word in words)


@settings(max_examples=10 * settings.default.max_examples)
@given(st.lists(st.sampled_from([*NAMES, *"+-*/()[].,e 0123", "²", "٣", "\0", "\n"]) | st.text()))
def test_any_text_is_read_or_refused(pieces):
    try:
        assert parse("".join(pieces), NAMES).terms
    except BadFormula as fault:
        assert len(fault.args) == 2 and all(fault.args)


SUMS = st.dictionaries(st.integers(-1, 5), st.integers(-9999, 9999).filter(bool), min_size=2)


@given(SUMS, st.none() | SUMS, st.sampled_from(".,"), st.sampled_from(["", " ", "*", " * "]))
def test_a_written_formula_reads_back(top, bottom, mark, times):
    def written(terms):
        text = ""
        for position, hundredths in terms.items():
            text += f"{hundredths / 100:+.2f}".replace(".", mark)
            if position != CONSTANT:
                text += f"{times}[{NAMES[position]}]"
        return text

    def meant(terms):
        return {position: hundredths / 100 for position, hundredths in terms.items()}

    if bottom:
        text = f"({written(top)})/({written(bottom)})"
        assert parse(text, NAMES) == Formula(meant(top), meant(bottom))
    else:
        assert parse(written(top), NAMES) == Formula(meant(top), None)
