import runpy
from string import Formatter

import pytest

import linoplan
from linoplan.language import tr
from linoplan.wording import count, listing, number, speaking


def fields(text):
    return {
        (name, spec, kind) for _, name, spec, kind in Formatter().parse(text) if name is not None
    }


def test_no_message_lacks_its_translation(root):
    tool = runpy.run_path(str(root / "docs/make_catalogue.py"))
    known, used = tool["translations"](), tool["messages"]()
    assert [f"{file}: {text}" for text, file in used.items() if not known.get(text)] == []
    assert [text for text in used if fields(known[text]) != fields(text)] == []


def test_numbers_and_lists_follow_the_language():
    with speaking("pt"):
        assert (number(1234.5), listing("abc"), count(2000, "flow")) == (
            "1.234,5",
            "a, b e c",
            "2.000 fluxos",
        )
    assert (number(1234.5), listing("abc")) == ("1,234.5", "a, b and c")


def test_what_is_asked_for_wins_over_the_settings():
    with speaking(None, {"language": "Português"}):
        assert tr("and") == "e"
    with speaking("en"), speaking(None, {"language": "pt"}):
        assert tr("and") == "and"
    with speaking(None, {"language": "pt", "format_version": 1}):
        assert tr("and") == "and"
    with pytest.raises(linoplan.InputError, match="language"), speaking("fr"):
        pass
