"""The edits that a scenario is made of."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.schema import RECORDS, SPELLINGS, Kind
from linoplan.edit import impose, penalize, pin, use_up
from linoplan.edit.records import without_records
from linoplan.io.checks.checked_case import unchecked
from linoplan.io.checks.datasets import inputs_of
from linoplan.io.checks.editing import dims_of, editable, spread, store
from linoplan.io.checks.spelling import spelled
from linoplan.planning.whatif.scenario_file import START_WITH_A_DASH, Node
from linoplan.planning.whatif.selection import mask_of, properties, select, values_of
from linoplan.text.language import tr
from linoplan.text.wording import choose_from, fold, listing

VALUE_KEYS = {"set": "to", "scale": "by", "add": "by"}
FORM_KEYS = {"impose": "mass", "pin": "grade", "use_up": "mass", "allow": "", "forbid": ""}
FORM_KEYS |= {"penalize": "rate", "remove": ""}
"""The key under which each edit takes its value. A list there makes a grid."""
_FLAGS = {"yes": 1.0, "true": 1.0, "sim": 1.0, "no": 0.0, "false": 0.0, "nao": 0.0}


@dataclass(frozen=True)
class Step:
    node: Node
    verb: str
    variable: str = ""
    where: dict[str, Node] = field(default_factory=dict)
    value: Node | None = None

    @classmethod
    def parse(cls, node: Node) -> Step:
        entries = {key.replace(" ", "_"): n for key, n in node.mapping("- scale: demand").items()}
        verbs = [key for key in entries if key in VALUE_KEYS | FORM_KEYS]
        if len(verbs) != 1:
            first = next(iter(entries), "")
            fix = tr(START_WITH_A_DASH) if verbs else choose_from(first, [*VALUE_KEYS, *FORM_KEYS])
            raise node.error(
                tr("expected one edit, found {found}", found=listing(verbs or [repr(first)])), fix
            )
        verb, head = verbs[0], entries.pop(verbs[0])
        if verb in FORM_KEYS:
            variable = head.text() if verb == "remove" else ""
            if verb == "use_up" and not isinstance(head.value, dict):
                given = {"primary": head}
            else:
                given = {} if variable else dict(head.mapping(f"{verb}: {{product: PFin1}}"))
            given |= (
                entries.pop("where").mapping("where: {family: LO}") if "where" in entries else {}
            )
            value = (given := given | entries).pop(FORM_KEYS[verb], None)
            if value is None and verb in ("impose", "pin", "penalize"):
                raise node.error(
                    tr("{verb} needs a {key}", verb=verb, key=FORM_KEYS[verb]),
                    tr("Add '{key}:'.", key=FORM_KEYS[verb]),
                )
            return cls(node, verb, variable, given, value)

        key = VALUE_KEYS[verb]
        for other in entries.keys() - {key, "where"}:
            raise entries[other].error(
                tr("{verb} does not take {key!r}", verb=verb, key=other),
                tr("It takes {key!r} and 'where'.", key=key),
            )
        if key not in entries or entries[key].value == {}:
            raise node.error(tr("{verb} needs a value", verb=verb), tr("Add '{key}:'.", key=key))
        where = entries["where"].mapping("where: {terminal: TC2}") if "where" in entries else {}
        return cls(node, verb, head.text(), where, entries[key])


@dataclass(frozen=True)
class Touched:
    variable: str
    cells: np.ndarray | None = None


def apply_step(step: Step, dataset: xr.Dataset) -> tuple[xr.Dataset, Touched]:
    case = unchecked(dataset)
    if step.verb in VALUE_KEYS:
        return _change_values(step, dataset, case)
    return _FORMS[step.verb](step, dataset, case)


def _change_values(step: Step, dataset: xr.Dataset, case: Case) -> tuple[xr.Dataset, Touched]:
    name, node = step.variable, step.value
    assert node is not None
    if name not in case.inputs:
        raise step.node.error(
            tr("unknown variable {name!r}", name=name), choose_from(name, list(case.inputs))
        )
    if name not in inputs_of(dataset):
        problem = tr(
            "{name} is your own, since the case is marked with an earlier format", name=name
        )
        raise step.node.error(problem, tr("Rename it, and declare it in your rules."))
    kind, dims = case.inputs[name].kind, dims_of(dataset, name)
    if step.verb != "set" and (kind.is_text or kind is Kind.FLAG):
        raise step.node.error(tr("{name} is not a quantity", name=name), tr("Use set."))
    if empty := [dim for dim in dims if not case.axes[dim]]:
        raise step.node.error(
            tr("the selection is empty: the case has no {dim}", dim=empty[0]), tr("Add one first.")
        )
    chosen = select(case, dims, step.where, name)

    parts = [(chosen, node)]
    if isinstance(node.value, dict):  # a value for each label, as in {Fe: MC, P: CR}
        fits = [dim for dim in dims if node.value.keys() & set(case.axes[dim])] or list(dims[-1:])
        if not fits:
            raise node.error(tr("{name} is a single number", name=name), tr("Give one value."))
        picks = [
            (select(case, dims, {fits[0]: Node(k, n.place)}, name), n)
            for k, n in node.value.items()
        ]
        parts = [(chosen | {d: m & chosen.get(d, True) for d, m in p.items()}, n) for p, n in picks]

    dataset, touched = editable(dataset), np.zeros(case[name].shape, dtype=bool)
    # Scaling starts from the defaults, which can vary over more than the variable does.
    start = values_of(case, name)
    varying = [d for d, n in zip(dims, start.shape, strict=True) if n > 1 and step.verb != "set"]
    array = spread(dataset, name, {*varying, *parts[0][0]} if parts else varying)
    own = tuple(map(str, array.dims))
    part = tuple(slice(None) if dim in own else 0 for dim in dims)
    before = np.broadcast_to(start, touched.shape)[part]
    for picked, value_node in parts:
        mask, value = mask_of(picked, own, array.shape), _value(value_node, kind, step.verb)
        touched |= mask_of(picked, dims, touched.shape)
        if step.verb == "set":
            array.values[mask] = value
            continue
        old = np.asarray(before)[mask]
        if state := _beyond_change(old, step.verb, value):
            raise step.node.error(
                tr("this can have no effect: {name} is {state} there", name=name, state=state),
                tr("Use set."),
            )
        if step.verb == "scale" and value == 0:
            old = np.where(np.isinf(old), 0, old)  # or "no cap" would become "not given"
        new = old * value if step.verb == "scale" else old + value
        # A default of 0 that stays 0 stays a default: a later edit may give it another meaning.
        is_default = (new == 0) & (np.asarray(before)[mask] == 0) & ~case.is_given(name)[part][mask]
        array.values[mask] = np.where(is_default & (not case.inputs[name].derived), np.nan, new)
    store(dataset, name, array)
    clears = step.verb == "set" and node.value is None
    return dataset, Touched(name, None if clears else touched)


def _beyond_change(old: np.ndarray, verb: str, value: float | str) -> str:
    if np.isnan(old).all():
        return tr("not given")
    if verb == "scale" and not np.nan_to_num(old).any():
        return "0"
    return "inf" if np.isinf(old).all() and value != 0 else ""


def _value(node: Node, kind: Kind, verb: str) -> float | str:
    if node.value is None and verb in ("set", "pin"):
        return "" if kind.is_text else math.nan
    text = node.text()
    if kind in SPELLINGS:
        if not (standard := spelled(kind, text)):
            raise node.error(
                tr("{text!r} is not {kind}", text=text, kind=tr(kind.value)),
                tr("Use {names}.", names=listing(SPELLINGS[kind], last="or")),
            )
        return standard
    if kind.is_text:
        return text
    if kind is Kind.FLAG and fold(text) in _FLAGS:
        return _FLAGS[fold(text)]
    if verb == "set" and re.fullmatch(r"[+-]?\.?inf(inity)?", text.lower()):
        return float(text.replace(".", ""))
    if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text, re.ASCII):
        raise node.error(
            tr("{text!r} is not a number", text=text),
            tr("Write it like 0.5, with a decimal point."),
        )
    return float(text)


def _chosen(
    step: Step, case: Case, *dims: str, required: tuple[str, ...] = ()
) -> dict[str, list[str]]:
    chosen = select(case, dims, step.where, step.verb)
    if missing := [dim for dim in required if dim not in chosen]:
        raise step.node.error(
            tr("{verb} needs a {key}", verb=step.verb, key=listing(missing)),
            tr("Add '{key}:'.", key=missing[0]),
        )
    return {dim: properties(case, dim)[dim][mask].tolist() for dim, mask in chosen.items()}


def _pin(step: Step, dataset: xr.Dataset, case: Case) -> tuple[xr.Dataset, Touched]:
    assert step.value is not None
    chosen = _chosen(
        step, case, "product", "parameter", case.time, required=("product", "parameter")
    )
    grade, period = float(_value(step.value, Kind.GRADE, "pin")), chosen.get(case.time)
    changed = pin(dataset, chosen["product"], chosen["parameter"], grade, period)
    return changed, Touched("pinned_grade" if period else "pinned_mean_grade")


def _use_up(step: Step, dataset: xr.Dataset, case: Case) -> tuple[xr.Dataset, Touched]:
    primaries = _chosen(step, case, "primary", required=("primary",))["primary"]
    whole = step.value is None or step.value.value in (None, "all")
    mass = None if whole or step.value is None else float(_value(step.value, Kind.MASS, step.verb))
    return use_up(dataset, primaries, mass), Touched("must_use")


def _impose(step: Step, dataset: xr.Dataset, case: Case) -> tuple[xr.Dataset, Touched]:
    assert step.value is not None
    fields = ["primary", "origin", "product", "period"]
    given = {"period" if key == case.time else key: node for key, node in step.where.items()}
    for key in sorted(given.keys() ^ set(fields), key=lambda key: key in fields):
        problem = (
            tr("impose needs a {key}", key=key)
            if key in fields
            else tr("impose does not take {key!r}", key=key)
        )
        raise step.node.error(problem, tr("It takes {names}.", names=listing([*fields, "mass"])))
    primary, origin, product, period = (given[key].text() for key in fields)
    mass = float(_value(step.value, Kind.MASS, step.verb))
    return impose(dataset, primary, origin, product, period, mass), Touched("imposed_mass")


def _penalize(step: Step, dataset: xr.Dataset, case: Case) -> tuple[xr.Dataset, Touched]:
    assert step.value is not None
    where, dims = dict(step.where), ("product", "parameter")
    above, below = (
        float(_value(where.pop(key), Kind.GRADE, step.verb)) if key in where else None
        for key in ("above", "below")
    )
    chosen = _chosen(replace(step, where=where), case, *dims, required=dims)
    rate = float(_value(step.value, Kind.WEIGHT, step.verb))
    changed = penalize(dataset, chosen["product"], chosen["parameter"], rate, above, below)
    return changed, Touched("penalty_rate")


def _remove(step: Step, dataset: xr.Dataset, case: Case) -> tuple[xr.Dataset, Touched]:
    if (dim := step.variable) not in RECORDS:
        raise step.node.error(
            tr("{name!r} is no kind of record", name=dim), choose_from(dim, list(RECORDS))
        )
    if not case.axes[dim]:
        raise step.node.error(
            tr("the selection is empty: the case has no {dim}", dim=dim), tr("Delete this edit.")
        )
    gone = mask_of(select(case, (dim,), step.where, dim), (dim,), case.shape(dim))
    return without_records(editable(dataset), dim, gone), Touched(dim)


def _pairs(step: Step, dataset: xr.Dataset, case: Case) -> tuple[xr.Dataset, Touched]:
    if not step.where:
        raise step.node.error(
            tr("{verb} needs a selection", verb=step.verb), tr("Name a primary or a product.")
        )
    flag = Node(str(int(step.verb == "allow")), step.node.place)
    changed, touched = _change_values(
        Step(step.node, "set", "allowed", step.where, flag), dataset, case
    )
    return changed.assign(allowed=changed["allowed"].fillna(1)), touched


_FORMS: dict[str, Callable[[Step, xr.Dataset, Case], tuple[xr.Dataset, Touched]]] = {
    "pin": _pin,
    "use_up": _use_up,
    "impose": _impose,
    "penalize": _penalize,
    "remove": _remove,
    "allow": _pairs,
    "forbid": _pairs,
}
