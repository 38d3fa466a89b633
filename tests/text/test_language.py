import ast
import re
import tomllib
from functools import cache
from string import Formatter

import pytest
from babel.messages.extract import extract_from_dir
from babel.messages.frontend import parse_keywords
from cases import NAN, random_case, two_ores

import linoplan
from linoplan.case.chosen_language import using_language
from linoplan.io.layout import SHEETS
from linoplan.results.analysis.reasons import Reasons
from linoplan.text.language import tr, translated_heading, translation
from linoplan.text.wording import count, listing, number


def fields(text):
    return {
        (name, spec, kind) for _, name, spec, kind in Formatter().parse(text) if name is not None
    }


@cache
def extracted(root, domain):
    """What `make catalogue` finds in the source: each template, with its context."""
    settings = tomllib.loads((root / f"linoplan/text/locale/{domain}.toml").read_text("utf-8"))
    keywords = parse_keywords(settings["mappings"][0]["keywords"])
    found = set()
    for _, _, message, _, context in extract_from_dir(root / "linoplan", keywords=keywords):
        forms = [message] if isinstance(message, str) else message
        found.update((form, context) for form in forms)
    return found


def test_no_message_lacks_its_translation(root):
    used = extracted(root, "messages")
    known = {(text, context): translation(text, "pt", context) for text, context in used}
    assert len(used) > 1000
    assert [text for text, context in used if not known[text, context]] == []
    assert [text for text, context in used if fields(known[text, context]) != fields(text)] == []


def test_every_input_sheet_and_column_has_a_heading_in_portuguese(root):
    used = extracted(root, "headings")
    assert {("stock", None), ("Stock grades", None), ("Month", "column")} <= used
    assert [name for name, context in used if not translated_heading(name, "pt", context)] == []


def test_babel_sees_the_name_of_every_sheet(root):
    used = extracted(root, "headings")
    assert [sheet.english for sheet in SHEETS if (sheet.english, None) not in used] == []


def test_babel_sees_every_message(root):
    """It passes over a message in an f-string, or in a call within another message's values."""
    seen = {text for text, _ in extracted(root, "messages")}
    missed = []
    for path in (root / "linoplan").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if not isinstance(node, ast.Call):
                continue
            if getattr(node.func, "id", "") not in ("tr", "trn", "translatable"):
                continue
            template = node.args[0]
            if isinstance(template, ast.Constant) and template.value not in seen:
                missed.append(f"{path.name}: {template.value}")
    assert missed == []


def test_numbers_and_lists_follow_the_language():
    with using_language("pt"):
        assert (number(1234.5), listing("abc"), count(2000, "flow")) == (
            "1.234,5",
            "a, b e c",
            "2.000 fluxos",
        )
    assert (number(1234.5), listing("abc")) == ("1,234.5", "a, b and c")


def test_what_is_asked_for_wins_over_the_settings():
    with using_language(None, {"language": "Português"}):
        assert tr("and") == "e"
    with using_language("en"), using_language(None, {"language": "pt"}):
        assert tr("and") == "and"
    with using_language(None, {"language": "pt", "format_version": 1}):
        assert tr("and") == "and"
    with pytest.raises(linoplan.InputError, match="language"), using_language("fr"):
        pass


ENGLISH = re.compile(r"\b(the|is|has|and|of|with|in|to|it|give|must|only|more)\b", re.IGNORECASE)


def error_of(call, *args, **keywords):
    with pytest.raises(linoplan.LinoplanError) as caught:
        call(*args, **keywords)
    return str(caught.value)


def test_an_input_error_gives_the_heading_that_the_planner_sees():
    case = two_ores(stock=-1, lower=65.5, upper=60, min_share=140, confidence=0.9)
    text = error_of(linoplan.check, case, language="pt")
    assert "(Estoque inicial) -1 é negativo" in text
    assert "65,5 está acima de upper (Limite superior)" in text
    assert not ENGLISH.search(text)
    assert error_of(linoplan.solve, case.assign_attrs(language="pt")) == text
    assert "is negative" in error_of(
        linoplan.build, case.assign_attrs(language="pt"), language="en"
    )


def test_a_conflict_and_its_repairs_are_in_portuguese():
    case = two_ores(must_use=[50, NAN], primary_terminal="TC1", terminal_capacity=7.5)
    text = error_of(linoplan.build(case, language="pt").solve)
    assert "terminal_capacity (Capacidade do terminal): TC1 só pode carregar 7,5 kt" in text
    assert "Reduza must_use (Uso obrigatório)" in text
    assert not ENGLISH.search(text)


def test_the_users_own_words_are_never_translated():
    problem = linoplan.build(two_ores(min_delivery=20), language="pt")
    problem.add_rule("cap", problem.total("product"), at_most=5, says="{what} is full")
    assert "cap: A is full." in error_of(problem.solve)
    assert "No plan exists" in error_of(problem.solve, language="en")
    assert "a regra não tem limite" in error_of(problem.add_rule, "none", problem.total("product"))


def test_a_checked_case_keeps_its_language_and_progress_follows_it():
    found, lines = linoplan.check(two_ores(stock=1000.25), language="pt"), []
    assert "2 produtos primários" in repr(found)
    assert "Oferta 2.000,5 kt" in repr(found)
    linoplan.solve(two_ores(), language="pt", progress=lines.append)
    assert "Conferindo o plano" in lines


def test_an_unknown_language_in_a_case_draws_a_warning():
    (warning,) = linoplan.check(two_ores().assign_attrs(language="fr")).warnings
    assert "language: 'fr' is unknown" in str(warning)


def test_reasons_are_plain_words_in_either_language():
    reasons_in = {"en": [], "pt": []}
    for case in (
        random_case(0, 5, 3, 2, 2, {"limits"}),
        two_ores(hard_lower=69),
        two_ores(must_use=10),
    ):
        reasons = Reasons(linoplan.solve(case)._solution)
        for language, texts in reasons_in.items():
            with using_language(language):
                texts += [*reasons.shortfalls().reason, *reasons.grades().reason]
    assert reasons_in["pt"]
    assert [reason for reason in reasons_in["pt"] if ENGLISH.search(reason)] == []
    assert [reason for reason in reasons_in["en"] if "_" in re.sub(r"\(\w+\)", "", reason)] == []


@pytest.mark.parametrize(
    ("quarters", "months"),
    [
        (["1º Trim.", "2º Trim."], ["Jan", "Fev", "Mar", "Abr", "Mai", "Jun"]),
        (["4T27", "1T28"], ["Out/27", "Nov/27", "Dez/27", "Jan/28", "Fev/28", "Mar/28"]),
        (["Q1 FY28", "Q2 FY28"], ["M1", "M2", "M3", "M4", "M5", "M6"]),
    ],
)
def test_the_months_of_the_calendars_quarters_have_portuguese_names(quarters, months):
    case = two_ores(2).assign_coords(quarter=quarters)
    assert linoplan.split(case, language="pt").month.values.tolist() == months
    assert linoplan.split(case).month.values[0] == "M1"


def test_advice_names_the_workbooks_heading():
    plan = linoplan.solve(two_ores(target=62, lower=64, lower_weight=0.1))
    (row,) = plan.explain(language="pt").grades.itertuples()
    assert "(Peso do limite inferior)" in row.reason and "lower_weight" not in row.reason
    assert "compromisso" not in plan.explain(language="pt").text()
