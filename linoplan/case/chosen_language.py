"""Which language a call answers in."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any

from linoplan.errors import bad_input
from linoplan.text.language import LANGUAGES, in_language, language_named, tr
from linoplan.text.wording import choose_from


def using_language(
    asked: str | None = None, settings: Mapping[Any, Any] | None = None
) -> AbstractContextManager[None]:
    """Answer in the language asked for, or else in that of an enclosing call, or else of a case.

    `settings` are the case's attributes.
    """
    if asked is not None and not language_named(asked):
        problem = tr("{name!r} is unknown", name=asked)
        raise bad_input("language", problem, choose_from(str(asked), LANGUAGES))
    of_case = None
    # In format 1, an attribute called `language` was the user's own.
    if settings and str(settings.get("format_version")) != "1":
        of_case = language_named(settings.get("language"))
    return in_language(language_named(asked), of_case)
