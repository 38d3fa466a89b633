"""For one delivery: the ore that it could have had, who took it, and what holds back the rest."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from linoplan.analysis.phrases import amounts, names
from linoplan.case.flows import Flows, imposed_flows, possible_flows
from linoplan.plan.blend import Blend
from linoplan.wording import listing


@dataclass(frozen=True)
class Obstacle:
    cause: str
    text: str


class Ore:
    """Every possible flow of a plan, with what is left of its lot and what blocks it."""

    def __init__(self, blend: Blend) -> None:
        self.blend, self.case = blend, (case := blend.case)
        self.flows = flows = possible_flows(case)
        self.left = blend.lot_left[flows.primary, flows.origin]
        self._delivery = flows.delivery
        # By rail, a primary with trains needs room for a whole one.
        size = case["train_size"][flows.primary]
        step = np.nan_to_num(size) * (1 - 1e-6)
        terminal = flows.cell("terminal", case.time)
        # A last entry stands for position -1: no terminal, or no plant.
        load, capacity = (
            np.append(a, np.nan)[terminal] for a in (blend.terminal_load, case["terminal_capacity"])
        )
        plants = blend.is_full(blend.plant_load, case["plant_capacity"])
        railed, contract = blend.railed[flows.period], case["rail_max"][flows.period]
        self._blocks = {
            "terminal": flows.by_rail & blend.is_full(load + step, capacity),
            "rail contract": flows.by_rail & blend.is_full(railed + step, contract),
            "plant": np.append(plants, False)[flows.plant_cell],
            "must use": ~np.isnan(case["must_use"])[flows.primary],
            "imposed": imposed_flows(case).find(flows) >= 0,
        }
        blocked = np.any(list(self._blocks.values()), axis=0)
        self._blocks["whole trains"] = flows.by_rail & ~np.isnan(size) & ~blocked
        self.free = (self.left > 0) & ~blocked & ~self._blocks["whole trains"]

    def into(self, position: int, period: int, dim: str = "product") -> np.ndarray:
        """Positions of the flows of one delivery: to a product, or to a ship."""
        position += len(self.case.axes["product"]) * (dim == "ship")
        cell = position * len(self.case.periods) + period
        return np.arange(*np.searchsorted(self._delivery, [cell, cell + 1]))

    def leftovers(self, which: np.ndarray) -> str:
        return amounts(self.case, "primary", self.flows.primary[which], self.left[which], 3)

    def takers(self, which: np.ndarray) -> str:
        """Who else took the lots of these flows, which are of one delivery; '' if no one."""
        case, used, ours = self.case, self.blend.flows, self.flows.take(which)
        lots = np.zeros(case.lot_mass.shape, dtype=bool)
        lots[ours.primary, ours.origin] = True
        taken = lots[used.primary, used.origin]
        others = taken & (used.product != ours.product[0])
        elsewhere = taken & ~others & (used.delivery != ours.delivery[0])
        same, shipped = elsewhere & (used.ship < 0), elsewhere & (used.ship >= 0)
        parts = [amounts(case, "product", used.product[others], self.blend.mass[others])]
        parts.append(amounts(case, "ship", used.ship[shipped], self.blend.mass[shipped]))
        if same.any():
            mass = case.mass(self.blend.mass[same].sum(), 4)
            parts.append(f"this product in {case.span(used.period[same])} ({mass})")
        return ", and ".join(filter(None, parts))

    def obstacle(self, which: np.ndarray) -> Obstacle | None:
        """What keeps the leftovers of these flows from being used, the largest cause first."""
        waiting = which[(self.left[which] > 0) & ~self.free[which]]
        blocked = {cause: waiting[mask[waiting]] for cause, mask in self._blocks.items()}
        causes = sorted(
            filter(lambda c: blocked[c].size, blocked), key=lambda c: -self.left[blocked[c]].sum()
        )
        if not causes:
            return None
        texts = [self._block_text(cause, self.flows.take(blocked[cause])) for cause in causes]
        return Obstacle(causes[0], listing(texts))

    def _block_text(self, cause: str, flows: Flows) -> str:
        case, ores = self.case, names(self.case, "primary", flows.primary, 3)
        if cause == "rail contract":
            return f"the rail contract is used up in {case.span(flows.period)}"
        if cause == "whole trains":
            return f"only whole trains of {ores} can go, and one more does not fit or does not pay"
        if cause in ("terminal", "plant"):
            full = np.unique(flows.code(cause))
            return f"{names(case, cause, full)} {'is' if len(full) == 1 else 'are'} full ({ores})"
        return (
            f"{'must_use' if cause == 'must use' else 'an imposed blend'} fixes the use of {ores}"
        )
