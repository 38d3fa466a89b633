"""The streams of a compound file, which holds an .xls workbook or one that has a password."""

from __future__ import annotations

import struct
from collections.abc import Sequence

_LAST_SECTOR = 0xFFFFFFFA  # higher numbers end a chain, or mark a free sector
_ENTRY_BYTES = 128
_SMALL_SECTOR_BYTES = 64
_SMALL_STREAM_BYTES = 4096


class CompoundFile:
    def __init__(self, content: bytes) -> None:
        (shift,) = struct.unpack_from("<H", content, 30)
        if shift not in (9, 12):
            raise ValueError(f"sector shift {shift}")
        self._size = 1 << shift
        self._sectors = content[self._size :]
        directory, _, _, self._small_table, _, more = struct.unpack_from("<6I", content, 48)
        self._table = self._allocation_table(_numbers(content[76:512]), more)
        entries = self._chain(directory)
        self.streams: dict[str, tuple[int, int]] = {}
        """The first sector and the length of each, by its name in lower case."""
        for at in range(0, len(entries) - _ENTRY_BYTES + 1, _ENTRY_BYTES):
            name = entries[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0]
            self.streams.setdefault(name.lower(), struct.unpack_from("<2I", entries, at + 116))
        (self._small_sectors,) = struct.unpack_from("<I", entries, 116)

    def read(self, name: str) -> bytes:
        first, length = self.streams[name]
        if length >= _SMALL_STREAM_BYTES:
            stream = self._chain(first)
        else:
            table = _numbers(self._chain(self._small_table))
            stream = _follow(self._chain(self._small_sectors), _SMALL_SECTOR_BYTES, table, first)
        if len(stream) < length:
            raise EOFError(f"{name}: {len(stream)} < {length} bytes")
        return stream[:length]

    def _allocation_table(self, places: list[int], more: int) -> list[int]:
        """The header lists its first sectors, and a chain of sectors lists any more."""
        most = len(self._sectors) // self._size + 1
        while more <= _LAST_SECTOR and len(places) < most:
            *listed, more = _numbers(self._sector(more))
            places += listed or [_LAST_SECTOR + 1]
        return _numbers(b"".join(self._sector(n) for n in places[:most] if n <= _LAST_SECTOR))

    def _sector(self, number: int) -> bytes:
        return self._sectors[number * self._size : (number + 1) * self._size]

    def _chain(self, first: int) -> bytes:
        return _follow(self._sectors, self._size, self._table, first)


def _follow(sectors: bytes, size: int, table: Sequence[int], number: int) -> bytes:
    parts: dict[int, bytes] = {}
    while number <= _LAST_SECTOR and number not in parts:
        parts[number] = sectors[number * size : (number + 1) * size]
        number = table[number]
    return b"".join(parts.values())


def _numbers(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))
