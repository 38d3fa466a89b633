"""An ore may open with several lots, and with ore that is already at the port.

Each record along `opening` is a lot, and its name is an origin like `stock`. It adds no constraint
of its own. `supply.py` limits what the lot gives, `port_stock.py` starts the port with its
`opening_port_mass`, and `money.py` charges its age and its cost.

`case/opening.py` puts the records on the grid of lots.
"""

from __future__ import annotations

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import Findings, Index
from linoplan.case.opening import mixed, record_origins
from linoplan.case.schema import Input, Kind
from linoplan.model.declarations import Rule, saying
from linoplan.text.language import tr
from linoplan.text.wording import number

WORTH_A_NOTE = 1e-6
"""A measure that differs from the lots' total by less than this share is taken in silence."""

OPENING_PRIMARY = Input(
    "opening_primary",
    ("opening",),
    Kind.LABEL,
    "Opening lot: the ore",
    names="primary",
    required=True,
)
OPENING_ORIGIN = Input(
    "opening_origin",
    ("opening",),
    Kind.LABEL,
    "Opening lot: its name, which is the origin of its flows. It is no period of the case",
    required=True,
)
OPENING_MASS = Input(
    "opening_mass",
    ("opening",),
    Kind.MASS,
    "Opening lot: its mass, at the mine and at the port together",
    required=True,
)
OPENING_PORT_MASS = Input(
    "opening_port_mass",
    ("opening",),
    Kind.MASS,
    "Opening lot: the part that is already railed, which only rail products can take",
    default=0.0,
)
OPENING_AGE = Input(
    "opening_age",
    ("opening",),
    Kind.WEIGHT,
    "Opening lot: the periods that it has waited, for `holding_cost`",
    default=0.0,
    unit="periods",
)
OPENING_COST = Input(
    "opening_cost",
    ("opening",),
    Kind.NUMBER,
    "Opening lot: what a unit has cost. It counts in the margin, and changes no decision",
    default=0.0,
    unit="money per mass",
)
OPENING_GRADE = Input(
    "opening_grade",
    ("opening", "parameter"),
    Kind.GRADE,
    "Opening lot: its grades at the mine, before any shift",
    derived="the ore's `stock_grade`",
)


def _defaults(case: Case) -> None:
    """Where the totals of an ore with records are not measured, they are those of its lots."""
    if not case.axes["opening"]:
        return
    lots = case.opening
    stock = np.where(case.is_given("stock"), case["stock"], lots.mass.sum(axis=1))
    of_lots = mixed(case, lots.grade, lots.share)
    case.compact["stock_grade"] = np.where(
        case.is_given("stock_grade"), case["stock_grade"], of_lots
    )
    case.compact["stock"] = stock


def _check(case: Case, findings: Findings) -> None:
    _check_names(case, findings)
    _check_each_once(case, findings)
    _check_port_mass(case, findings)


def _check_names(case: Case, findings: Findings) -> None:
    def describe(cell: Index) -> tuple[str, str]:
        name = origins[cell[0]]
        problem = tr("{name!r} is a period of the case, so it cannot name a lot", name=name)
        return problem, tr("Name the lot otherwise. What is made in a period is its production.")

    origins = record_origins(case)
    is_period = np.isin(origins, case.periods)
    findings.flag("opening_origin", is_period, case.axes_of("opening"), describe)


def _check_each_once(case: Case, findings: Findings) -> None:
    def describe(cell: Index) -> tuple[str, str]:
        ore, name = lots[cell[0]]
        problem = tr(
            "the lot {name!r} of {ore} is given twice, here and in record {twin}",
            name=name,
            ore=ore,
            twin=first_record[ore, name] + 1,
        )
        return problem, tr("Keep one record with the whole mass, or give the lots two names.")

    lots = list(zip(case["opening_primary"].tolist(), record_origins(case), strict=True))
    first_record: dict[tuple[str, str], int] = {}
    is_repeated = np.zeros(len(lots), dtype=bool)
    for record, lot in enumerate(lots):
        is_repeated[record] = all(lot) and lot in first_record
        first_record.setdefault(lot, record)
    findings.flag("opening_origin", is_repeated, case.axes_of("opening"), describe)


def _check_port_mass(case: Case, findings: Findings) -> None:
    def describe(cell: Index) -> tuple[str, str]:
        problem = tr(
            "{port} is at the port, but the whole lot is only {mass}",
            port=case.mass(at_port[cell], 9),
            mass=case.mass(mass[cell], 9),
        )
        return problem, tr("Give the lot's mass at the mine and at the port together.")

    mass = case["opening_mass"]
    at_port = case["opening_port_mass"]
    findings.flag("opening_port_mass", at_port > mass, case.axes_of("opening"), describe)


def _warn(case: Case, findings: Findings) -> None:
    if case.axes["opening"]:
        _note_scaled_masses(case, findings)
        _note_shifted_grades(case, findings)
        _warn_of_stranded_ore(case, findings)


def _note_scaled_masses(case: Case, findings: Findings) -> None:
    def describe(cell: Index) -> tuple[str, str]:
        problem = tr(
            "is {stock}, and the ore's opening lots add up to {total}, so they are scaled to it",
            stock=case.mass(stock[cell]),
            total=case.mass(total[cell]),
        )
        return problem, tr("To plan with the lots as they are given, leave it empty.")

    stock = case["stock"]
    total = case.opening.mass_of_records
    differs = case.opening.has_records & ~np.isclose(stock, total, WORTH_A_NOTE, 0)
    findings.flag("stock", differs, case.axes_of("primary"), describe, warning=True)


def _note_shifted_grades(case: Case, findings: Findings) -> None:
    def describe(cell: Index) -> tuple[str, str]:
        ore, parameter = cell
        problem = tr(
            "is {grade}, and the ore's opening lots mix to {mixed}, so they are shifted to it",
            grade=number(measured[cell]),
            mixed=number(of_records[cell]),
        )
        if turns_negative[ore, :, parameter].any():
            return problem, tr("That makes the grade of a lot negative: correct one or the other.")
        return problem, tr("To plan with the lots as they are given, leave it empty.")

    measured = case["stock_grade"]
    lots = case.opening
    of_records = mixed(case, lots.grade_of_records, lots.share)
    turns_negative = (lots.grade < 0) & (lots.grade_of_records >= 0)
    differs = np.abs(measured - of_records) > WORTH_A_NOTE * np.abs(measured)
    axes = case.axes_of("primary", "parameter")
    findings.flag("stock_grade", differs, axes, describe, warning=True)


def _warn_of_stranded_ore(case: Case, findings: Findings) -> None:
    words = saying(
        tr("stays at the port, since the ore goes into no rail product"),
        tr("Allow it in one first."),
    )
    is_stranded = (case["opening_port_mass"] > 0) & ~case.is_railed[case.codes["opening_primary"]]
    findings.flag("opening_port_mass", is_stranded, case.axes_of("opening"), words, warning=True)


RULE = Rule(
    inputs=[
        OPENING_PRIMARY,
        OPENING_ORIGIN,
        OPENING_MASS,
        OPENING_PORT_MASS,
        OPENING_AGE,
        OPENING_COST,
        OPENING_GRADE,
    ],
    defaults=_defaults,
    check=_check,
    warn=_warn,
)
