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
    """In the language asked for, or else of an enclosing call, or else of a case's attributes."""
    if asked is not None and not language_named(asked):
        raise bad_input(
            "language", tr("{name!r} is unknown", name=asked), choose_from(str(asked), LANGUAGES)
        )
    is_ours = settings and str(settings.get("format_version")) != "1"
    return in_language(
        language_named(asked),
        language_named(settings.get("language")) if settings and is_ours else None,
    )
