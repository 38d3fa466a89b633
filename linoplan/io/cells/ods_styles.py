"""The styles of an OpenDocument spreadsheet, with its number styles put as Excel's formats."""

from __future__ import annotations

from xml.etree.ElementTree import Element

from linoplan.io.cells.appearance import Appearance
from linoplan.io.cells.rich_text import Font

# Namespaces, as ElementTree writes them before a tag.
TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_NUMBER = "{urn:oasis:names:tc:opendocument:xmlns:datastyle:1.0}"

_NUMBER_STYLES = [f"{_NUMBER}{kind}-style" for kind in ("number", "currency", "percentage", "text")]
_DIGITS = [f"{_NUMBER}{kind}" for kind in ("number", "scientific-number", "fraction")]
_LITERAL_TEXTS = (f"{_NUMBER}text", f"{_NUMBER}currency-symbol")
# LibreOffice writes either of the two, or both.
_LINE_THROUGH = (f"{_STYLE}text-line-through-style", f"{_STYLE}text-line-through-type")
_NAMED_SHIFTS = {"super": 1.0, "sub": -1.0}


class Styles:
    """A style has a name within its family, which is "table", "table-cell" or "text"."""

    def __init__(self) -> None:
        self._styles: dict[tuple[str, str], Element] = {}
        self._number_styles: dict[str, Element] = {}
        self._appearances: dict[str, Appearance] = {}

    def add_all(self, root: Element) -> None:
        for element in root.iter():
            name = element.get(f"{_STYLE}name", "")
            if element.tag == f"{_STYLE}style":
                family = element.get(f"{_STYLE}family", "")
                self._styles[family, name] = element
            elif element.tag in _NUMBER_STYLES:
                self._number_styles[name] = element

    def appearance(self, name: str) -> Appearance:
        """That of a cell with this style."""
        if name not in self._appearances:
            number_style = self._attribute("table-cell", name, f"{_STYLE}data-style-name")
            number_format = self._number_format(number_style)
            font = self.font("table-cell", name, Font())
            self._appearances[name] = Appearance(number_format, font)
        return self._appearances[name]

    def font(self, family: str, name: str, around: Font) -> Font:
        """The font of the text around, with whatever this style changes."""
        font = around
        lines = {self._attribute(family, name, key) for key in _LINE_THROUGH} - {""}
        if lines:
            font = font._replace(is_struck="none" not in lines)
        # Such as "super 58%" or "-33% 58%": the shift, and then the size.
        position = self._attribute(family, name, f"{_STYLE}text-position").partition(" ")[0]
        if position:
            shift = _NAMED_SHIFTS.get(position) or float(position.rstrip("%"))
            font = font._replace(is_raised=shift > 0, is_lowered=shift < 0)
        return font

    def hides_sheet(self, name: str) -> bool:
        return self._attribute("table", name, f"{TABLE}display") == "false"

    def _attribute(self, family: str, name: str, attribute: str) -> str:
        """From the style itself or the nearest of its parents; "" if none of them has it."""
        seen = set()
        while name not in seen and (family, name) in self._styles:
            seen.add(name)
            style = self._styles[family, name]
            for element in (style, *style):
                if attribute in element.attrib:
                    return element.attrib[attribute]
            name = style.get(f"{_STYLE}parent-style-name", "")
        return ""

    def _number_format(self, name: str) -> str:
        """A section for each other style that it applies on a condition, and then its own."""
        if name not in self._number_styles:
            return "General"
        style = self._number_styles[name]
        sections = []
        for link in style.iterfind(f"{_STYLE}map"):
            condition = link.get(f"{_STYLE}condition", "")
            condition = condition.removeprefix("value()").replace("!=", "<>")
            other = self._number_styles.get(link.get(f"{_STYLE}apply-style-name", ""))
            if other is not None:
                sections.append(f"[{condition}]{_section(other)}")
        sections.append(_section(style))
        return ";".join(sections)


def _section(style: Element) -> str:
    """One number style, as a section of Excel's format."""
    code = ""
    for part in style:
        if part.tag in _DIGITS:
            code += _digits(part)
        elif part.tag == f"{_NUMBER}text-content":
            code += "@"
        elif part.tag in _LITERAL_TEXTS:
            text = (part.text or "").replace('"', "")
            if style.tag == f"{_NUMBER}percentage-style":
                text = text.replace("%", '"%"')  # only outside quotes does it multiply by 100
            code += f'"{text}"'
    return code


def _digits(part: Element) -> str:
    """The placeholders, with a comma for each factor of 1,000 that divides what is shown."""
    is_whole = part.get(f"{_NUMBER}decimal-places", "0") == "0"
    least_digits = min(int(part.get(f"{_NUMBER}min-integer-digits", "1")), 30)
    placeholders = "0".zfill(least_digits) if is_whole else "0.0"
    factor = part.get(f"{_NUMBER}display-factor", "1").partition(".")[0]
    thousands = factor.count("0") // 3
    return placeholders + "," * thousands
