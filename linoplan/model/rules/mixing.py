"""The grades that a plan would deliver, were each ore's lots mixed in one pile.

It adds results to a plan, and no row to the model, which picks freely among an ore's lots. The
masses of each ore stay the plan's. For each ore and period, with `held` the mass of each lot:

    held += what is made                        before the period's draws
    share = held ÷ Σ held
    held −= share·(trucked + fed + railed)

What is railed joins a pile of its own at the port, from which rail products draw in the same way.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from linoplan.case.case import Case
from linoplan.case.grading import ratio
from linoplan.case.schema import TIME
from linoplan.model.blend import Blend, left_of
from linoplan.model.declarations import Result, Rule


def make_up(blend: Blend) -> tuple[np.ndarray, np.ndarray]:
    """At the mine and at the port, by primary, origin and period: each lot's share of the draws.

    The shares of an empty pile are 0.
    """
    case = blend.case
    at_port = case.by_lot(case.opening.port_mass, 0.0)
    joins_then = case.made_in.clip(min=0)[:, None] == np.arange(len(case.periods))
    stacked = (blend.lots - at_port)[..., None] * joins_then
    mine_shares = _shares_of_pile(stacked, blend.quantity("lot_drawn", "primary", TIME))

    arrived = mine_shares * blend.quantity("ore_railed")[:, None]
    arrived[..., 0] += at_port
    port_shares = _shares_of_pile(arrived, blend.total("primary", TIME, transport="rail"))
    return mine_shares, port_shares


def _shares_of_pile(added: np.ndarray, drawn: np.ndarray) -> np.ndarray:
    """`added` is by primary, origin and period, and `drawn` by primary and period."""
    shares = np.zeros(added.shape)
    held = np.zeros(added.shape[:2])
    for period in range(added.shape[2]):
        held += added[..., period]
        total = held.sum(axis=1, keepdims=True)
        shares[..., period] = np.nan_to_num(ratio(held, total))
        held = shares[..., period] * left_of(total, drawn[:, [period]])
    return shares


def if_mixed(blend: Blend) -> Blend | None:
    """The same flows, each with the grades of its pile.

    A roll-up has none, since it no longer tells in which month ore was made and drawn.
    """
    case, flows = blend.case, blend.flows
    if flows.own_grade is not None:
        return None
    shares = np.stack(make_up(blend))
    pile = (flows.by_rail.astype(np.intp), flows.primary, flows.period)
    mean, covariance = _assays_of_piles(case, shares)

    shift = flows.assay - case.lot_grade[flows.primary, flows.origin]
    assay = mean[pile] + shift
    # Dry grades mix by dry mass, so they lean towards those of the drier lots.
    lean = ratio(covariance[pile], case.grading.dry_share(assay)[:, None])
    assay += np.where(case.grading.is_dry, lean, 0.0)

    # A flow as small as the solver's tolerance may come from a pile that counts as empty.
    has_pile = shares.sum(axis=2)[pile] > 0
    assay = np.where(has_pile[:, None], assay, flows.assay)
    return Blend(replace(flows, own_grade=assay), blend.mass, blend.decisions)


def _assays_of_piles(case: Case, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By place, primary, period and parameter: the mean, and its covariance with the dry share."""
    by_period = shares.swapaxes(-1, -2)

    def mean_of(by_lot: np.ndarray) -> np.ndarray:
        is_unknown = by_period @ np.isnan(by_lot) > 0
        return np.where(is_unknown, np.nan, by_period @ np.nan_to_num(by_lot))

    assay = case.lot_grade
    dry_share = case.grading.dry_share(assay)[..., None]
    mean = mean_of(assay)
    return mean, mean_of(assay * dry_share) - mean * mean_of(dry_share)


def _grade(blend: Blend) -> np.ndarray | None:
    mixed = if_mixed(blend)
    return None if mixed is None else mixed.grade


def _ship_grade(blend: Blend) -> np.ndarray | None:
    mixed = if_mixed(blend)
    return None if mixed is None else mixed.mean_grade("ship")


RULE = Rule(
    results=[
        Result(
            "grade_if_mixed",
            dims=("product", TIME, "parameter"),
            unit="grade",
            meaning="`grade`, were each ore drawn from one pile of its lots; not in a roll-up",
            value=_grade,
        ),
        Result(
            "ship_grade_if_mixed",
            dims=("ship", "parameter"),
            unit="grade",
            meaning="The same for `ship_grade`; only with ships",
            value=_ship_grade,
            only=lambda case: case.axes["ship"],
        ),
    ],
)
