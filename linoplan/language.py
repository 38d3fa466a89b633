"""Messages in the user's language, from the gettext catalogues in `locale/`."""

from __future__ import annotations

import gettext
import io
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path

LANGUAGES = ("en", "pt")
SPELLED = {
    "en": ("en", "english", "inglês", "ingles"),
    "pt": ("pt", "pt-br", "pt_br", "portuguese", "português", "portugues"),
}
CATALOGUES = {"pt": Path(__file__).parent / "locale/pt_BR.po"}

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


def tr(message: str, /, **values: object) -> str:
    """A whole sentence or heading, with its `{names}` filled in."""
    text = _catalogue(language()).gettext(message) if message else ""
    return text.format(**values) if values else text


def trn(one: str, several: str, count: int, /, **values: object) -> str:
    """The same where the words depend on a count."""
    return tr(one if count == 1 else several, **values)


def marked(message: str) -> str:
    """Puts a constant in the catalogue, for `tr` to be given later."""
    return message


@cache
def _catalogue(code: str) -> gettext.NullTranslations:
    if code == "en":
        return gettext.NullTranslations()
    import polib

    return gettext.GNUTranslations(io.BytesIO(polib.pofile(CATALOGUES[code]).to_binary()))
