"""Text that can be said again in another language, for what a reader leaves to a later call."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from linoplan import language
from linoplan.errors import Finding


class _Told(str):
    __slots__ = ("how",)
    how: partial[str]


def told(say: Callable[..., str], /, *args: Any, **values: Any) -> str:
    """What `say` gives now. Joining it to other text loses the means to say it again."""
    text = _Told(say(*args, **values))
    text.how = partial(say, *args, **values)
    return text


def tr(message: str, /, **values: object) -> str:
    return told(language.tr, message, **values)


def retold(finding: Finding) -> Finding:
    """In the language of the moment."""
    problem, fix, place = map(_again, (finding.problem, finding.fix, finding.place))
    return replace(finding, problem=problem, fix=fix, place=place)


class Notes:
    """Findings that come out in the language of whoever goes through them."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self._findings = tuple(findings)

    def __iter__(self) -> Iterator[Finding]:
        return map(retold, self._findings)

    def __len__(self) -> int:
        return len(self._findings)

    def __deepcopy__(self, memo: Any) -> Notes:
        return self  # never changed, and xarray copies encodings often


def _again(text: Any) -> Any:
    if not isinstance(text, _Told):
        return text
    values = {name: _again(value) for name, value in text.how.keywords.items()}
    return text.how.func(*text.how.args, **values)
