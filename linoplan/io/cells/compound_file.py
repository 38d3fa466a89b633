"""Reads a compound file ([MS-CFB]), which holds an .xls workbook or one that has a password.

Such a file is a small file system. It is cut into sectors, a table gives the sector that follows
each one, and a directory gives the first sector of each named stream. Short streams are kept in
small sectors, which have a table of their own.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence

_LAST_SECTOR = 0xFFFFFFFA  # higher numbers end a chain, or mark a free sector
_NO_SECTOR = _LAST_SECTOR + 1
_ENTRY_BYTES = 128
_NAME_BYTES = 64
_FIRST_SECTOR_OFFSET = 116  # within an entry; the stream's length follows
_SMALL_SECTOR_BYTES = 64
_SMALL_STREAM_BYTES = 4096


class CompoundFile:
    def __init__(self, content: bytes) -> None:
        (shift,) = struct.unpack_from("<H", content, 30)
        if shift not in (9, 12):
            raise ValueError(f"sector shift {shift}")
        self._sector_bytes = 1 << shift
        self._sectors = content[self._sector_bytes :]  # the header takes one sector

        directory_start, small_table_start, list_start = struct.unpack_from("<I8xI4xI", content, 48)
        self._small_table_start = small_table_start
        self._table = self._allocation_table(_numbers(content[76:512]), list_start)

        directory = self._chain(directory_start)
        self.streams = _streams_in(directory)
        """The first sector and the length of each, by its name in lower case."""
        # The first entry is the root, whose stream holds all the small sectors.
        (self._small_sectors_start,) = struct.unpack_from("<I", directory, _FIRST_SECTOR_OFFSET)

    def read(self, name: str) -> bytes:
        first, length = self.streams[name]
        if length >= _SMALL_STREAM_BYTES:
            stream = self._chain(first)
        else:
            small_table = _numbers(self._chain(self._small_table_start))
            small_sectors = self._chain(self._small_sectors_start)
            stream = _follow(small_sectors, _SMALL_SECTOR_BYTES, small_table, first)
        if len(stream) < length:
            raise EOFError(f"{name}: {len(stream)} < {length} bytes")
        return stream[:length]

    def _allocation_table(self, table_sectors: list[int], next_list: int) -> list[int]:
        """The header lists the table's first sectors, and a chain of sectors lists any more."""
        most = len(self._sectors) // self._sector_bytes + 1  # a damaged chain may loop
        while next_list <= _LAST_SECTOR and len(table_sectors) < most:
            *listed, next_list = _numbers(self._sector(next_list))
            table_sectors += listed or [_NO_SECTOR]
        in_use = (number for number in table_sectors[:most] if number <= _LAST_SECTOR)
        return _numbers(b"".join(map(self._sector, in_use)))

    def _sector(self, number: int) -> bytes:
        start = number * self._sector_bytes
        return self._sectors[start : start + self._sector_bytes]

    def _chain(self, first: int) -> bytes:
        return _follow(self._sectors, self._sector_bytes, self._table, first)


def _streams_in(directory: bytes) -> dict[str, tuple[int, int]]:
    streams: dict[str, tuple[int, int]] = {}
    for offset in range(0, len(directory) - _ENTRY_BYTES + 1, _ENTRY_BYTES):
        padded_name = directory[offset : offset + _NAME_BYTES].decode("utf-16-le", "replace")
        name = padded_name.partition("\0")[0].lower()
        first, length = struct.unpack_from("<2I", directory, offset + _FIRST_SECTOR_OFFSET)
        streams.setdefault(name, (first, length))
    return streams


def _follow(sectors: bytes, size: int, table: Sequence[int], first: int) -> bytes:
    """Join a chain of sectors. It stops if the chain comes back to one, as a damaged one may."""
    parts: dict[int, bytes] = {}
    number = first
    while number <= _LAST_SECTOR and number not in parts:
        parts[number] = sectors[number * size : (number + 1) * size]
        number = table[number]
    return b"".join(parts.values())


def _numbers(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))
