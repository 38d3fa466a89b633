"""Reads text files in the encodings that people save them in.

Unicode shows in a file's bytes. The older encodings, of one byte a character, do not. For those,
the accented words are decoded in each, and the one that gives the fewest oddities is taken: the
same bytes read as "Produção" in Windows' encoding, and as "ProduÁ„o" in the Macintosh's.
"""

from __future__ import annotations

import codecs
import itertools
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from linoplan.errors import bad_input
from linoplan.text.language import tr

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WINDOWS = "cp1252"
_ONE_BYTE = (_WINDOWS, "mac_roman", "cp850")
"""The encodings of Excel's CSV for Windows, Macintosh and MS-DOS."""
_SAMPLES = 2000
"""How many of a file's accented words are looked at."""
_DOS_END_OF_FILE = "\x1a"

_LOWER = "a-zß-öø-ÿœšž"
_UPPER = "A-ZÀ-ÖØ-ÞŒŠŽ"
_LETTER = f"[{_LOWER}{_UPPER}]"
_SIGNS = "€£¥°ºª¹²³¼½¾±µ×·§©®™‰•…«»“”‘´≤≥"
_NEVER_WRITTEN = re.compile(
    "|".join(
        [
            # a character that is no western letter, and no usual sign
            rf"[^\x00-\x7f{_LOWER}{_UPPER}{_SIGNS}’–—\xa0]",
            # a sign that never ends a word
            rf"(?<={_LETTER})[£¥§‰¼½¾±×©«“‘]",
            # a sign within a word
            rf"(?<={_LETTER})[{_SIGNS}](?=[{_LOWER}])",
            # an accented capital after a small letter
            rf"(?<=[{_LOWER}])[À-ÖØ-ÞŒŠŽ]",
            # a small accented letter among capitals
            r"(?<=[A-Z]{2})[ß-öø-ÿ](?=[A-Z])",
            # a small accented letter alone, other than the words é, à and ó
            rf"(?<!{_LETTER})[ß-öø-ÿ](?!{_LETTER})(?<![éàó])",
            # an accented letter after a digit
            r"(?<=\d)[À-ÖØ-öø-ÿ]",
            # a euro sign within a word
            rf"(?<={_LETTER})€(?={_LETTER})",
            # µ or · in front of a word
            r"[µ·](?=[A-Za-z]{3})",
            # ç, õ or á before a letter that does not follow it in Portuguese
            r"(?i:ç(?![aouãõáâóôú])|õ(?!e)|á[aoã])",
        ]
    )
)
_SELDOM_WRITTEN = re.compile(
    "|".join(
        [
            # a letter that Portuguese and Spanish do not have
            r"(?i:[äåæèëìîïðòöøùûýþÿœšžß])",
            # à as part of a longer word
            rf"(?i:à){_LETTER}|{_LETTER}(?i:à)",
            # an accented letter just before a capital that starts a word
            r"[À-ÖØ-Þ](?=[A-Z][a-z])|[ß-öø-ÿ](?=[A-Z])",
            # a dash after a letter, with no capital or digit after it
            rf"(?<={_LETTER})[–—](?![A-Z\d])",
            # an apostrophe within a word, other than that of 's
            rf"(?<={_LETTER}{{2}})’(?=[{_LOWER}])(?!s\b)",
            # a no-break space beside a single letter
            rf"(?<=\b{_LETTER})\xa0(?=[{_LOWER}])|(?<={_LETTER})\xa0(?=[{_LOWER}]\b)",
            # § or ¼ after a digit
            r"(?<=\d)[§¼]",
            # an apostrophe after an initial, other than D', L' and O'
            r"(?<=\b[A-CE-KMNP-Z])’(?=[a-z]{2})",
            # an accented capital as the second capital of a word
            r"(?<=[A-Z])[À-ÖØ-Þ](?=[a-z])",
        ]
    )
)


def decoded(file: Path, neighbours: Counter[str] | None = None) -> str:
    """The text of a file, whatever its encoding.

    `neighbours` are the `oddities_of` the files that were saved with it. They settle the
    encoding where the file's own text does not.
    """
    data = file.read_bytes()
    encoding = _unicode_encoding(data)
    if encoding is None:
        _refuse_mixed(data, file)
        encoding = _likeliest_encoding(data, neighbours or oddities_of([data]))
    try:
        text = data.decode(encoding).rstrip("\0")
    except UnicodeDecodeError:
        text = None
    if text is None or "\0" in text:
        problem = tr("is not text in an encoding that linoplan reads")
        raise bad_input("", problem, tr("Save it as UTF-8."), file.name)
    return text.rstrip(_DOS_END_OF_FILE)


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
    """The form of Unicode that the bytes are in, or None if they are in none."""
    for mark, name in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return name
    # UTF-16 with no mark has a zero in every other byte. A zip file is not text.
    if b"\0" in data[:4] and not data.startswith(b"PK"):
        return "utf-16-be" if data[:1] == b"\0" else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _refuse_mixed(data: bytes, file: Path) -> None:
    """Refuse a file that is not UTF-8, and yet has a small accented letter in UTF-8."""
    mixed = re.search(rb"\xc3[\xa0-\xbf]", data)
    if mixed:
        line = data[: mixed.start()].count(b"\n") + 1
        place = tr("{file}, line {line}", file=file.name, line=line)
        raise bad_input("", tr("mixes UTF-8 with another encoding"), tr("Save it as UTF-8."), place)


def _likeliest_encoding(data: bytes, neighbours: Counter[str]) -> str:
    """The file's own text decides where it can, since one file may have been saved again."""
    faults = {name: len(_NEVER_WRITTEN.findall(text)) for name, text in _readings(data).items()}
    # Another encoding has to make far better sense of the text to displace that of Windows.
    candidates = [name for name in _ONE_BYTE if 4 * faults[name] <= faults[_WINDOWS]]
    return min(candidates, key=lambda name: (faults[name], neighbours[name]), default=_WINDOWS)


def _readings(data: bytes) -> dict[str, str]:
    """The words that have accents or signs, as each encoding would have them."""
    words = (found[0] for found in re.finditer(rb"[\w\x80-\xff]+", data))
    accented = itertools.islice((word for word in words if not word.isascii()), _SAMPLES)
    sample = b" ".join(set(accented))
    return {name: sample.decode(name, "replace") for name in _ONE_BYTE}
