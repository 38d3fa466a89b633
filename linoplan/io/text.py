"""Text files in the encodings that people save them in."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from linoplan.errors import bad_input
from linoplan.io.retelling import tr

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def decoded(file: Path) -> str:
    data = file.read_bytes()
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:4] and not data.startswith(b"PK"):
        encodings = ["utf-16-be" if data[:1] == b"\0" else "utf-16-le"]
    for encoding in encodings or ("utf-8", "cp1252"):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if encoding == "cp1252" and (mixed := re.search(rb"\xc3[\xa0-\xbf]", data)):
            line = data[: mixed.start()].count(b"\n") + 1
            place = tr("{file}, line {line}", file=file.name, line=line)
            raise bad_input(
                "", tr("mixes UTF-8 with another encoding"), tr("Save it as UTF-8."), place
            )
        if "\0" not in text.rstrip("\0"):
            return text.rstrip("\0\x1a")
    raise bad_input(
        "", tr("is not text in UTF-8, UTF-16 or cp1252"), tr("Save it as UTF-8."), file.name
    )
