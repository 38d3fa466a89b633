"""What happened in the periods that a roll drops: as planned, but for the actuals given."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from linoplan.case.flows import FIELDS, Flows
from linoplan.errors import Finding, InputError
from linoplan.model.blend import Blend
from linoplan.planning.periods.actuals import Actuals
from linoplan.text.language import tr

NOISE = 1e-7


@dataclass(frozen=True)
class Past:
    shipments: Blend
    lots: np.ndarray
    """By primary and origin, as are the next two: the opening stock, and what was made."""
    fed: np.ndarray
    left: np.ndarray

    @property
    def by_ore(self) -> dict[str, np.ndarray]:
        return {
            "made": self.lots[:, 1:].sum(axis=1),
            "fed": self.fed.sum(axis=1),
            "shipped": self.shipments.total("primary"),
            "stock": self.left.sum(axis=1),
        }


def as_planned(plan: Blend, periods: int) -> Past:
    """Where making is no decision, a lot is what the plan blends of it, now or later."""
    done = plan.flows.period < periods
    shipments = Blend(plan.flows.take(done), plan.mass[done])
    lots = plan.lots * (np.arange(plan.lots.shape[1]) <= periods)
    fed = plan.quantity("lot_fed")[..., :periods].sum(axis=-1)
    left = lots - fed - shipments.total("primary", "origin")
    return Past(shipments, lots, fed, np.where(left > 1e-9 * lots, left, 0.0))


def as_it_was(planned: Past, actuals: Actuals, periods: int) -> Past:
    case, given = planned.shipments.case, actuals.masses
    origins = np.arange(planned.lots.shape[1])
    # Ore that the plan did not foresee is of the newest lot that has the most assays.
    assays = (~np.isnan(case.lot_grade)).sum(axis=-1) * len(origins) + origins
    is_new = (origins > 0) & (origins <= periods)
    newest = origins == np.where(is_new, assays, -1).argmax(axis=1)[:, None]
    likeliest = origins == np.where(origins <= periods, assays, -1).argmax(axis=1)[:, None]

    made = _scaled(planned.lots * is_new, given["made"], newest)
    lots, fed = made + planned.lots * (origins == 0), _scaled(planned.fed, given["fed"], newest)
    shipments = _shipments(planned.shipments, given["shipped"], _shares(lots, likeliest), periods)
    supply, used = lots.sum(axis=1), shipments.total("primary") + fed.sum(axis=1)
    is_measured = ~np.isnan(given["stock"])
    if (short := np.flatnonzero((used > supply * (1 + NOISE)) & ~is_measured)).size:
        raise InputError(
            Finding(
                "",
                tr(
                    "{used} of {ore} was shipped or fed, but its stock and what was made are "
                    "only {supply}",
                    used=case.mass(used[p]),
                    ore=case.axes["primary"][p],
                    supply=case.mass(supply[p]),
                ),
                tr("Check those figures, or give what was made of it or its measured stock."),
                place=actuals.places.get(p, "actuals"),
            )
            for p in short.tolist()
        )
    book = np.where(supply - used > 1e-9 * supply, supply - used, 0.0)
    stock = np.where(is_measured, given["stock"], book)
    # Where an ore went otherwise than planned, its oldest lots are taken to have gone first.
    newer = lots[:, ::-1].cumsum(axis=1)[:, ::-1] - lots
    left = np.clip(stock[:, None] - newer, 0, lots)
    is_same = np.isclose(lots, planned.lots, NOISE, 0).all(axis=1) & planned.left.any(axis=1)
    is_same &= np.isclose(book, planned.left.sum(axis=1), NOISE, 0)
    left = np.where(is_same[:, None], planned.left, left)
    return Past(shipments, lots, fed, _scaled(left, stock, likeliest))


def _shares(parts: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    parts = np.where(parts.any(axis=1, keepdims=True), parts, otherwise)
    return np.asarray(parts / parts.sum(axis=1, keepdims=True))


def _scaled(parts: np.ndarray, total: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(total)[:, None], parts, _shares(parts, otherwise) * total[:, None])


def _shipments(planned: Blend, shipped: np.ndarray, mix: np.ndarray, periods: int) -> Blend:
    """The rows of a product are its whole blend. A pair that was not planned takes the `mix`."""
    flows, before = planned.flows, planned.total("primary", "product")
    after = np.where(np.isnan(shipped).all(axis=0), before, np.nan_to_num(shipped))
    pair = flows.primary, flows.product
    others = (after * (before == 0))[:, None] * mix[..., None]
    p, o, j = np.nonzero(others)
    added = p, o, j, np.full(len(p), periods - 1), np.full(len(p), -1)
    codes = (np.append(getattr(flows, name), new) for name, new in zip(FIELDS, added, strict=True))
    mass = np.append(planned.mass * after[pair] / before[pair], others[p, o, j])
    return Blend(Flows(flows.case, *codes).take(mass > 0), mass[mass > 0])
