"""Messages in the user's language, from the gettext catalogues in `locale/`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

LANGUAGES = ("en", "pt")
SPELLED = {
    "en": ("en", "english", "inglês", "ingles"),
    "pt": ("pt", "pt-br", "pt_br", "portuguese", "português", "portugues"),
}
CATALOGUES = {"pt": Path(__file__).parent / "locale/pt_BR/LC_MESSAGES"}
"""Each folder has `messages.po`, and `headings.po` for what a workbook calls inputs and sheets."""

_chosen: ContextVar[str | None] = ContextVar("language", default=None)


def language() -> str:
    return _chosen.get() or "en"


def language_named(name: object) -> str | None:
    return next((code for code, all_ in SPELLED.items() if str(name).strip().lower() in all_), None)


@contextmanager
def in_language(code: str | None, otherwise: str | None) -> Iterator[None]:
    token = _chosen.set(code or _chosen.get() or otherwise)
    try:
        yield
    finally:
        _chosen.reset(token)


class Message(str):
    """Words that keep their template and values, so that they can be put in another language.

    Joining one to other text gives plain text.
    """

    template: str | Callable[..., str]
    """A message of the catalogue, or a function that writes in the language of the moment."""
    arguments: tuple[Any, ...] = ()
    values: Mapping[str, Any]

    @classmethod
    def written_by(cls, write: Callable[..., str], *arguments: Any) -> Message:
        """For a part of a message that depends on the language, as a number's digits do."""
        message = cls(write(*arguments))
        message.template = write
        message.arguments = arguments
        message.values = {}
        return message


def tr(template: str, /, **values: object) -> str:
    """A whole sentence or heading, with its `{names}` filled in."""
    words = translation(template, language()) or template
    message = Message(words.format(**values) if values else words)
    message.template = template
    message.values = {name: _as_data(value) for name, value in values.items()}
    return message


def trn(one: str, several: str, count: int, /, **values: object) -> str:
    """The same where the words depend on a count."""
    template = one if count == 1 else several
    return tr(template, **values)


def translatable(template: str) -> str:
    """Puts a constant in the catalogue, for `tr` to be given later."""
    return template


def in_current_language(text: str) -> str:
    """A `Message` in words again. Plain text stays as it is."""
    if not isinstance(text, Message):
        return text
    if callable(text.template):
        return Message.written_by(text.template, *text.arguments)
    values = {name: in_current_language(value) for name, value in text.values.items()}
    return tr(text.template, **values)


def translation(template: str, code: str, context: str | None = None) -> str | None:
    """None where that language's catalogue lacks it."""
    return _catalogue(code, "messages").get((context, template))


def translated_heading(name: str, code: str) -> str:
    """What a workbook in that language calls an input or a sheet; empty if nothing else."""
    return _catalogue(code, "headings").get((None, name), "")


def _as_data(value: object) -> object:
    """A message travels to workers, and must not take a whole case with it."""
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
