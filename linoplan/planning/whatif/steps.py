"""Reads one edit of a scenario, such as `{scale: demand, by: 1.1, where: {market: Asia}}`."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field

from linoplan.case.schema import SPELLINGS, Kind
from linoplan.errors import InputError
from linoplan.io.checks.spelling import standard_spelling
from linoplan.planning.whatif.scenario_file import START_WITH_A_DASH, Node
from linoplan.text.language import tr
from linoplan.text.wording import choose_from, fold, listing

# The verbs, each with the key under which it takes its value. A list there makes a grid.
CELL_VERBS = {"set": "to", "scale": "by", "add": "by"}
"""These name a variable, and change some of its cells."""
OTHER_VERBS = {
    "add_lot": "mass",
    "impose": "mass",
    "pin": "grade",
    "use_up": "mass",
    "allow": "",
    "forbid": "",
    "penalize": "rate",
    "remove": "",
}
"""Each of these has a form of its own, as in `pin: {product: PFin1, parameter: Fe, grade: 66}`."""

_FLAGS = {"yes": 1.0, "true": 1.0, "sim": 1.0, "no": 0.0, "false": 0.0, "nao": 0.0}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_INFINITY = re.compile(r"[+-]?\.?inf(inity)?")


@dataclass(frozen=True)
class Step:
    """One edit, with its labels and value still as text."""

    node: Node
    """The whole edit, which knows its place in the file."""
    verb: str
    variable: str = ""
    """The variable to change or, for `remove`, the kind of record."""
    where: dict[str, Node] = field(default_factory=dict)
    value: Node | None = None

    @classmethod
    def parse(cls, node: Node) -> Step:
        written = node.mapping("- scale: demand")
        entries = {key.replace(" ", "_"): entry for key, entry in written.items()}
        verb = _verb_among(entries, node)
        subject = entries.pop(verb)
        if verb in CELL_VERBS:
            return _cell_step(node, verb, subject, entries)
        return _other_step(node, verb, subject, entries)

    def lacking(self, keys: list[str]) -> InputError:
        """The error for an edit that lacks these keys."""
        problem = tr("{verb} needs a {key}", verb=self.verb, key=listing(keys))
        return self.node.error(problem, tr("Add '{key}:'.", key=keys[0]))


def _verb_among(entries: dict[str, Node], node: Node) -> str:
    known = [*CELL_VERBS, *OTHER_VERBS]
    verbs = [key for key in entries if key in known]
    if len(verbs) == 1:
        return verbs[0]
    if verbs:
        found = listing(verbs)
        fix = tr(START_WITH_A_DASH)
    else:
        first_key = next(iter(entries), "")
        found = listing([repr(first_key)])
        fix = choose_from(first_key, known)
    raise node.error(tr("expected one edit, found {found}", found=found), fix)


def _cell_step(node: Node, verb: str, subject: Node, entries: dict[str, Node]) -> Step:
    value_key = CELL_VERBS[verb]
    for key, entry in entries.items():
        if key not in (value_key, "where"):
            problem = tr("{verb} does not take {key!r}", verb=verb, key=key)
            raise entry.error(problem, tr("It takes {key!r} and 'where'.", key=value_key))
    if value_key not in entries or entries[value_key].value == {}:
        problem = tr("{verb} needs a value", verb=verb)
        raise node.error(problem, tr("Add '{key}:'.", key=value_key))
    where = entries["where"].mapping("where: {terminal: TC2}") if "where" in entries else {}
    return Step(node, verb, subject.text(), where, entries[value_key])


def _other_step(node: Node, verb: str, subject: Node, entries: dict[str, Node]) -> Step:
    """Its keys may stand after the verb, under `where`, or beside them."""
    variable = subject.text() if verb == "remove" else ""
    if variable:
        keys = {}
    elif verb == "use_up" and not isinstance(subject.value, dict):
        keys = {"primary": subject}
    else:
        keys = dict(subject.mapping(f"{verb}: {{product: PFin1}}"))
    if "where" in entries:
        keys |= entries.pop("where").mapping("where: {family: LO}")
    keys |= entries

    value_key = OTHER_VERBS[verb]
    value = keys.pop(value_key, None)
    step = Step(node, verb, variable, keys, value)
    if value is None and verb in ("add_lot", "impose", "pin", "penalize"):
        raise step.lacking([value_key])
    return step


def value_of(node: Node, kind: Kind, verb: str) -> float | str:
    """An edit's value, as an input of this kind holds it. `null` clears, where the verb can."""
    if node.value is None and verb in ("set", "pin"):
        return "" if kind.is_text else math.nan
    text = node.text()
    if kind in SPELLINGS:
        return _standard_spelling(node, kind)
    if kind.is_text:
        return text
    if kind is Kind.FLAG and fold(text) in _FLAGS:
        return _FLAGS[fold(text)]
    if verb == "set" and _INFINITY.fullmatch(text.lower()):
        return float(text.replace(".", ""))  # YAML writes it .inf
    if not _NUMBER.fullmatch(text):
        problem = tr("{text!r} is not a number", text=text)
        raise node.error(problem, tr("Write it like 0.5, with a decimal point."))
    return float(text)


def _standard_spelling(node: Node, kind: Kind) -> str:
    text = node.text()
    standard = standard_spelling(kind, text)
    if not standard:
        problem = tr("{text!r} is not {kind}", text=text, kind=tr(kind.value))
        raise node.error(problem, tr("Use {names}.", names=listing(SPELLINGS[kind], last="or")))
    return standard
