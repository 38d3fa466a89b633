import pickle
import re

import pytest
import xarray as xr

import linoplan
from linoplan import edit
from linoplan.case.chosen_language import using_language
from linoplan.case.findings import LOCATOR_KEY, NOTES_KEY, PASSED_OVER_KEY

ENGLISH = re.compile(r"\b(the|is|has|and|of|with|to|line|cell|sheet|not)\b")
TABLES = {
    "configuracoes": "Item;Valor\nIdioma;Português",
    "primarios": "Minério;Estoque\na;10",
    "produtos": "Produto\nA",
    "demanda": "Rascunho\nProduto;Jan;Fev;FY\nA;1;2;3\nMédia;9;9;9",
}


def written(folder, **changed):
    for name, text in (TABLES | changed).items():
        (folder / f"{name}.csv").write_text(text, "utf-8")
    return folder


@pytest.mark.parametrize(
    "demand",
    [
        "Produto;Jan\nB;1\nA;x\nA;2",
        "Produto;Jan (t);Fev (kt/ano);Mar (US$)\nA;1;2;3",
        "Jan;Fev\n1;2",
        "Produto;Jan;Jan\nA;5%;1;7",
        "\0\0\0\0\0x",
    ],
)
def test_errors_follow_the_setting_unless_a_language_is_asked_for(tmp_path, demand):
    errors = {}
    for language in (None, "en"):
        with pytest.raises(linoplan.InputError) as error:
            linoplan.load(written(tmp_path, demanda=demand), language=language)
        errors[language] = str(error.value)
    assert not ENGLISH.search(errors[None])
    assert ENGLISH.search(errors["en"])


def test_warnings_and_places_follow_the_language_of_a_later_call(tmp_path):
    left = pickle.loads(pickle.dumps(linoplan.load(written(tmp_path)).encoding))
    for language, place in {"en": "line 3, column 2", "pt": "linha 3, coluna 2"}.items():
        with using_language(language):
            notes = [*left[NOTES_KEY], *left[PASSED_OVER_KEY]]
            assert left[LOCATOR_KEY]("demand", {"period": "Jan"}) == f"demanda.csv, {place}"
        assert len(notes) == 3
        for note in notes:
            assert all(
                bool(ENGLISH.search(t)) == (language == "en") for t in (note.place, str(note))
            )


def test_an_unknown_language_is_refused(tmp_path):
    with pytest.raises(linoplan.InputError, match="line 2, column 2: unknown language 'fr'"):
        linoplan.load(written(tmp_path, configuracoes="Item;Valor\nIdioma;fr"))


@pytest.mark.parametrize(
    "attrs", [{}, {"language": "pt"}, {"language": "Klingon", "format_version": 1}]
)
def test_the_attribute_comes_back_whatever_the_headings(tmp_path, attrs):
    case = linoplan.examples.pfin4().assign_attrs(attrs)
    linoplan.save(case, tmp_path / "a", language="pt")
    xr.testing.assert_identical(linoplan.load(tmp_path / "a"), case)


def test_an_edit_answers_in_the_language_of_its_case():
    case = linoplan.examples.pfin4().assign_attrs(language="pt")
    with pytest.raises(linoplan.InputError, match="já existe no caso"):
        edit.add_product(case, "PFin4")
    with pytest.raises(linoplan.InputError, match="already in the case"):
        edit.add_product(case=case.assign_attrs(format_version=1), name="PFin4")
