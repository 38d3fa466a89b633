"""Text files in the encodings that people save them in."""

from __future__ import annotations

import codecs
import itertools
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from linoplan.errors import bad_input
from linoplan.text.language import tr

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_ONE_BYTE = ("cp1252", "mac_roman", "cp850")
"""Those of Excel's CSV for Windows, Macintosh and MS-DOS. Nothing in a file says which it is."""
_SAMPLES = 2000

_LOWER, _UPPER = "a-zß-öø-ÿœšž", "A-ZÀ-ÖØ-ÞŒŠŽ"
_LETTER = f"[{_LOWER}{_UPPER}]"
_SIGNS = "€£¥°ºª¹²³¼½¾±µ×·§©®™‰•…«»“”‘´≤≥"
_NEVER_WRITTEN = re.compile(
    "|".join(
        [
            rf"[^\x00-\x7f{_LOWER}{_UPPER}{_SIGNS}’–—\xa0]",
            rf"(?<={_LETTER})[£¥§‰¼½¾±×©«“‘]",
            rf"(?<={_LETTER})[{_SIGNS}](?=[{_LOWER}])",
            rf"(?<=[{_LOWER}])[À-ÖØ-ÞŒŠŽ]",
            r"(?<=[A-Z]{2})[ß-öø-ÿ](?=[A-Z])",
            rf"(?<!{_LETTER})[ß-öø-ÿ](?!{_LETTER})(?<![éàó])",
            r"(?<=\d)[À-ÖØ-öø-ÿ]",
            rf"(?<={_LETTER})€(?={_LETTER})",
            r"[µ·](?=[A-Za-z]{3})",
            r"(?i:ç(?![aouãõáâóôú])|õ(?!e)|á[aoã])",
        ]
    )
)
_SELDOM_WRITTEN = re.compile(
    "|".join(
        [
            r"(?i:[äåæèëìîïðòöøùûýþÿœšžß])",
            rf"(?i:à){_LETTER}|{_LETTER}(?i:à)",
            r"[À-ÖØ-Þ](?=[A-Z][a-z])|[ß-öø-ÿ](?=[A-Z])",
            rf"(?<={_LETTER})[–—](?![A-Z\d])",
            rf"(?<={_LETTER}{{2}})’(?=[{_LOWER}])(?!s\b)",
            rf"(?<=\b{_LETTER})\xa0(?=[{_LOWER}])|(?<={_LETTER})\xa0(?=[{_LOWER}]\b)",
            r"(?<=\d)[§¼]",
            r"(?<=\b[A-CE-KMNP-Z])’(?=[a-z]{2})",
            r"(?<=[A-Z])[À-ÖØ-Þ](?=[a-z])",
        ]
    )
)


def decoded(file: Path, neighbours: Counter[str] | None = None) -> str:
    """`neighbours` are the `oddities_of` the files that were saved with it."""
    data = file.read_bytes()
    encoding = _unicode_encoding(data)
    if encoding is None:
        _refuse_mixed(data, file)
        encoding = _likeliest(data, neighbours or oddities_of([data]))
    try:
        text = data.decode(encoding).rstrip("\0")
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise bad_input(
            "",
            tr("is not text in an encoding that linoplan reads"),
            tr("Save it as UTF-8."),
            file.name,
        )
    return text.rstrip("\x1a")


def oddities_of(contents: Iterable[bytes]) -> Counter[str]:
    """For each encoding of one byte, how unlike western European writing it makes the files."""
    oddities: Counter[str] = Counter()
    for data in contents:
        if _unicode_encoding(data) is None:
            for encoding, text in _readings(data).items():
                oddities[encoding] += 3 * len(_NEVER_WRITTEN.findall(text))
                oddities[encoding] += len(_SELDOM_WRITTEN.findall(text))
    return oddities


def _unicode_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    if b"\0" in data[:4] and not data.startswith(b"PK"):
        return "utf-16-be" if data[:1] == b"\0" else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _refuse_mixed(data: bytes, file: Path) -> None:
    mixed = re.search(rb"\xc3[\xa0-\xbf]", data)
    if mixed:
        line = data[: mixed.start()].count(b"\n") + 1
        place = tr("{file}, line {line}", file=file.name, line=line)
        raise bad_input("", tr("mixes UTF-8 with another encoding"), tr("Save it as UTF-8."), place)


def _likeliest(data: bytes, neighbours: Counter[str]) -> str:
    """The file's own text decides where it can, since one file may have been saved again."""
    faults = {name: len(_NEVER_WRITTEN.findall(text)) for name, text in _readings(data).items()}
    # Another encoding has to make good sense of the text to displace that of Windows.
    sound = [name for name in _ONE_BYTE if 4 * faults[name] <= faults[_ONE_BYTE[0]]]
    return min(sound or _ONE_BYTE[:1], key=lambda name: (faults[name], neighbours[name]))


def _readings(data: bytes) -> dict[str, str]:
    """The words that have accents or signs, as each encoding would have them."""
    words = (found[0] for found in re.finditer(rb"[\w\x80-\xff]+", data))
    accented = itertools.islice((word for word in words if not word.isascii()), _SAMPLES)
    sample = b" ".join(set(accented))
    return {name: sample.decode(name, "replace") for name in _ONE_BYTE}
