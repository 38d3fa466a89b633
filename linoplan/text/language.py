"""Messages in the user's language, from the gettext catalogues in `locale/`.

The source is in English, and a message's English template is its key in the catalogue:
`tr("{count} more", count=3)`. `make catalogue` has Babel collect the templates.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

LANGUAGES = ("en", "pt")
NAMES_OF_LANGUAGES = {
    "en": ("en", "english", "inglês", "ingles"),
    "pt": ("pt", "pt-br", "pt_br", "portuguese", "português", "portugues"),
}
"""What a user may type for each language, in lower case."""
CATALOGUES = {"pt": Path(__file__).parent / "locale/pt_BR/LC_MESSAGES"}
"""Each folder has `messages.po`, and `headings.po` for the names of inputs, sheets and columns."""

_chosen_language: ContextVar[str | None] = ContextVar("language", default=None)


def language() -> str:
    """The code of the language that the present call answers in."""
    return _chosen_language.get() or "en"


def language_named(name: object) -> str | None:
    """The code for a name that a user typed, as "pt" for "Português"; None if it is unknown."""
    typed = str(name).strip().lower()
    for code, names in NAMES_OF_LANGUAGES.items():
        if typed in names:
            return code
    return None


@contextmanager
def in_language(code: str | None, otherwise: str | None) -> Iterator[None]:
    """Answer in `code`; failing that, as an enclosing block does; failing that, in `otherwise`."""
    token = _chosen_language.set(code or _chosen_language.get() or otherwise)
    try:
        yield
    finally:
        _chosen_language.reset(token)


class Message(str):
    """Words that keep their template and values, so that they can be put in another language.

    A workbook names its language in one of its cells, so some messages about it are made before
    that language is known. Joining a message to other text gives plain text.
    """

    template: str | Callable[..., str]
    """A template of the catalogue, or a function that writes in the current language."""
    values: Mapping[str, Any]
    """What fills in the template's `{names}`."""
    arguments: tuple[Any, ...] = ()
    """What the function is called with."""

    @classmethod
    def written_by(cls, write: Callable[..., str], *arguments: Any) -> Message:
        """For a part of a message that depends on the language, as a number's digits do."""
        message = cls(write(*arguments))
        message.template = write
        message.arguments = arguments
        message.values = {}
        return message

    def in_current_language(self) -> str:
        if callable(self.template):
            return Message.written_by(self.template, *self.arguments)
        values = {name: in_current_language(value) for name, value in self.values.items()}
        return tr(self.template, **values)


def tr(template: str, /, **values: object) -> str:
    """Translate a whole sentence or heading, and fill in its `{names}`."""
    words = translation(template, language()) or template
    message = Message(words.format(**values) if values else words)
    message.template = template
    message.values = {name: _as_data(value) for name, value in values.items()}
    return message


def trn(one: str, several: str, count: int, /, **values: object) -> str:
    """As `tr`, with one template for a count of 1 and another for any other count."""
    template = one if count == 1 else several
    return tr(template, **values)


def translatable(template: str) -> str:
    """Mark a constant for the catalogue. It stays English until it is passed to `tr`."""
    return template


def in_current_language(text: str) -> str:
    """Write a `Message` again, in the current language. Plain text stays as it is."""
    return text.in_current_language() if isinstance(text, Message) else text


def translation(template: str, code: str, context: str | None = None) -> str | None:
    """A template in that language; None where its catalogue lacks it, as English always does."""
    return _catalogue(code, "messages").get((context, template))


def translated_heading(name: str, code: str, context: str | None = None) -> str:
    """What a workbook in that language calls an input, sheet or column; "" if it has no name."""
    return _catalogue(code, "headings").get((context, name), "")


def _as_data(value: object) -> object:
    """Keep only text and numbers: a message is pickled, and must not take a whole case along."""
    return value if isinstance(value, str | int | float) else str(value)


@cache
def _catalogue(code: str, domain: str) -> dict[tuple[str | None, str], str]:
    """Translations by context and English template."""
    if code not in CATALOGUES:
        return {}
    import polib

    translations = {}
    for entry in polib.pofile(CATALOGUES[code] / f"{domain}.po").translated_entries():
        if entry.msgid_plural:
            translations[entry.msgctxt, entry.msgid] = entry.msgstr_plural[0]
            translations[entry.msgctxt, entry.msgid_plural] = entry.msgstr_plural[1]
        else:
            translations[entry.msgctxt, entry.msgid] = entry.msgstr
    return translations
