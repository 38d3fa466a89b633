"""The parts of a zipped workbook, found by name whatever their letter case and slashes."""

from __future__ import annotations

import posixpath
import zipfile
from xml.etree.ElementTree import fromstring


class Package:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        self._names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}

    def read(self, name: str) -> bytes:
        return self.archive.read(self._names.get(name.lower(), name))

    def optional(self, name: str) -> bytes:
        """Read a part that may be missing, in which case it is empty."""
        return self.read(name) if name.lower() in self._names else b""

    def links(self, workbook: str) -> dict[str, str]:
        """The part that each of an Excel workbook's relationships leads to, by its id."""
        links = {}
        for link in fromstring(self.read(f"xl/_rels/{workbook}.rels")):
            target = posixpath.join("/xl", link.get("Target", ""))
            links[link.get("Id", "")] = posixpath.normpath(target).lstrip("/")
        return links
