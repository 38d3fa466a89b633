"""A synthetic iron ore business. Its sites are invented, and no figure is a company's.

The tables at the top describe the business. Each function below them draws one part of the case.
A seed gives the same case only as long as the draws are made in the same order.
"""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from linoplan.errors import bad_input
from linoplan.text.language import tr

Variables = dict[str, Any]


class Ore(NamedTuple):
    name: str
    family: str
    cost: float
    """US$ for a wet tonne."""
    assays: tuple[float, ...]
    """Each of ASSAYED but Fe, which is worked out from them."""


class Brand(NamedTuple):
    name: str
    yearly_kt: float
    price: float
    """US$ for a dry tonne at `base_fe`, delivered overseas."""
    base_fe: float
    recipe: dict[int, float]
    """The usual shares, by position in ORES. They set targets and supply, and bind no plan."""
    penalties: tuple[tuple[str, float, float], ...]
    """Parameter, level, and US$ a dry tonne for each point above it."""


# Offsize is the share outside the size range of the ore's family.
ASSAYED = ("Fe", "SiO2", "Al2O3", "P", "Mn", "LOI", "H2O", "Offsize")
FORMULAS = {"Gangue": "SiO2 + Al2O3", "Al2O3/SiO2": "Al2O3 / SiO2"}
PARAMETERS = (*ASSAYED, *FORMULAS)
IS_IRON = np.array(PARAMETERS) == "Fe"
AS_OXIDE = np.array([1, 1, 2.29, 1.29, 1, 0, 0])
"""For each assay of an `Ore`: the points of dry mass that one point of it stands for."""
FE_IN_HEMATITE = 0.6994
ASSAY_STD_DEV = (0.2, 0.15, 0.06, 0.003, 0.015, 0.1, 0.25, 1.0, 0, 0)
CALENDARS = {
    4: ("quarter", "Q1 Q2 Q3 Q4"),
    12: ("month", "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"),
}
SITES = (
    "Aroeira",
    "Buriti",
    "Candeia",
    "Embira",
    "Gameleira",
    "Imbuia",
    "Jatoba",
    "Macauba",
    "Pequi",
    "Sucupira",
)
TERMINALS = 8
ORES = (
    #                                                   SiO2 Al2O3 P     Mn    LOI  H2O  Offsize
    Ore("hematite lump", "Lump", 19, (1.4, 0.9, 0.045, 0.10, 1.0, 3.5, 9)),
    Ore("canga lump", "Lump", 13, (2.2, 2.6, 0.110, 0.12, 4.6, 5.5, 14)),
    Ore("compact itabirite lump", "Lump", 16, (8.5, 0.8, 0.040, 0.08, 0.9, 3.0, 10)),
    Ore("hematite fines", "Sinter feed", 18, (1.6, 1.0, 0.050, 0.15, 1.5, 8.0, 22)),
    Ore("canga fines", "Sinter feed", 12, (3.0, 3.2, 0.130, 0.25, 5.0, 9.5, 18)),
    Ore("friable itabirite fines", "Sinter feed", 15, (8.0, 1.3, 0.050, 0.15, 1.8, 8.0, 30)),
    Ore("friable itabirite conc.", "Pellet feed", 27, (1.2, 0.5, 0.030, 0.06, 0.7, 9.5, 10)),
    Ore("compact itabirite conc.", "Pellet feed", 33, (3.6, 0.4, 0.025, 0.04, 0.5, 9.0, 14)),
    Ore("washed fines", "Sinter feed", 0, (2.6, 0.7, 0.040, 0.12, 1.3, 9.0, 16)),
    Ore("bought fines", "Sinter feed", 52, (4.2, 1.9, 0.070, 0.15, 2.5, 8.0, 22)),
)
MINED = 8
"""The first so many of ORES are mined. The next two are at the positions WASHED and BOUGHT."""
WASHED = 8
BOUGHT = 9
SCREENED = {"Pequi hematite lump": 0.3, "Pequi hematite fines": 0.7}
WASH_FEED = "Sucupira friable itabirite fines"
WASH_YIELD = 0.82
FINES_TERMS = (
    ("SiO2", 4.5, 1.5),
    ("SiO2", 6.5, 3.0),
    ("Al2O3", 2.0, 1.5),
    ("Al2O3", 2.5, 2.0),
    ("P", 0.09, 180),
)
BRANDS = (
    Brand(
        "Lump 65",
        4_500,
        126,
        65,
        {0: 0.65, 1: 0.2, 2: 0.15},
        (("SiO2", 2.5, 1.5), ("Al2O3", 1.3, 3.0), ("Offsize", 11, 0.2)),
    ),
    Brand(
        "Lump 63",
        5_500,
        115,
        63,
        {0: 0.15, 1: 0.45, 2: 0.4},
        (("SiO2", 4.5, 1.5), ("Al2O3", 1.7, 2.0), ("Offsize", 12, 0.2)),
    ),
    Brand(
        "Fines 65",
        11_000,
        116,
        65,
        {3: 0.7, 4: 0.2, 5: 0.1},
        (("SiO2", 2.2, 2.0), ("Al2O3", 1.4, 3.0), ("P", 0.075, 200)),
    ),
    Brand("Fines 62", 13_000, 102, 62, {3: 0.1, 4: 0.5, 5: 0.4}, FINES_TERMS),
    Brand("Silica fines", 6_000, 98, 62, {4: 0.2, 5: 0.8}, FINES_TERMS),
    Brand("BF feed", 8_000, 120, 66, {6: 0.35, 7: 0.65}, (("SiO2", 2.5, 1.5),)),
    Brand("DR feed", 3_000, 133, 68, {6: 0.88, 7: 0.12}, (("Gangue", 1.8, 4), ("Gangue", 2.3, 5))),
)
SEA_FREIGHT = {
    "North China": 23,
    "South China": 22,
    "Japan": 24,
    "Korea": 23.5,
    "Europe": 12,
    "Gulf": 17,
    "Americas": 10,
    "Domestic": 0,
}
NOT_SOLD = {
    ("DR feed", "North China"),
    ("DR feed", "South China"),
    ("DR feed", "Japan"),
    ("DR feed", "Korea"),
    ("Silica fines", "Japan"),
    ("Silica fines", "Gulf"),
}
PRODUCTS = [
    (brand, market)
    for brand, market in itertools.product(BRANDS, SEA_FREIGHT)
    if (brand.name, market) not in NOT_SOLD
]
BY_ROAD = np.array([market == "Domestic" for _, market in PRODUCTS])
RECIPES = np.array(
    [[brand.recipe.get(ore, 0) for ore in range(len(ORES))] for brand, _ in PRODUCTS]
)
"""By product and kind of ore."""
BLEND_CHOICES = 15
MAX_SHARE = {"canga fines": 40.0, "bought fines": 20.0}
"""In % of a delivery, for each ore of that kind."""
T_IN_KT = 1000


class _Draw(NamedTuple):
    """What the parts of one case share."""

    rng: np.random.Generator
    time: str
    season: np.ndarray
    """By period: 1 at the height of the rains, in January, and -1 in July."""
    site: np.ndarray
    """By primary: its position in SITES."""
    ore: np.ndarray
    """By primary: its position in ORES."""

    @property
    def periods(self) -> int:
        return len(self.season)

    @property
    def kinds(self) -> list[Ore]:
        """By primary: its kind of ore."""
        return [ORES[position] for position in self.ore]


def iron_ore(periods: int = 4, seed: int = 1) -> xr.Dataset:
    """A synthetic business of the dissertation's size, with prices and contract terms.

    74 ores from ten sites are sold as 50 products: seven brands of lump, sinter feed and pellet
    feed in eight markets. Prices are in US$ a dry tonne, with Fe pro rata and tiered penalties.
    It has a screen, a wash plant, bought ore, yards, a second route and stock at the port.
    Bought fines and each site's canga fines are limited to a share of any blend.

    Parameters
    ----------
    periods : {4, 12}, optional
        Quarters or months.
    seed : int, optional
        The seed of the random draws.

    Returns
    -------
    xarray.Dataset
        The case.

    Raises
    ------
    InputError
        If `periods` is neither 4 nor 12.

    Examples
    --------
    >>> import linoplan
    >>> linoplan.examples.iron_ore()["production"].shape
    (74, 4)
    """
    if periods not in CALENDARS:
        problem = tr("{periods!r} is neither 4 nor 12", periods=periods)
        raise bad_input("periods", problem, tr("Give 4 or 12."))
    time, labels = CALENDARS[periods]
    primaries = _primaries()
    sites, ores = np.array(primaries).T
    share_of_year = (np.arange(periods) + 0.5) / periods
    season = np.cos(2 * np.pi * (share_of_year - 1 / 24))
    draw = _Draw(np.random.default_rng(seed), time, season, sites, ores)

    case = xr.Dataset(
        coords={
            time: labels.split(),
            "primary": [f"{SITES[site]} {ORES[ore].name}" for site, ore in primaries],
            "product": [f"{brand.name} {market}" for brand, market in PRODUCTS],
            "parameter": list(PARAMETERS),
            "terminal": [f"{name} siding" for name in SITES[:TERMINALS]],
        },
        attrs={"title": f"Synthetic iron ore business, seed {seed}", "money_unit": "US$/t"},
    )
    parts = (
        _demand,
        _supply,
        _assays,
        _blends,
        _specifications,
        _rail,
        _prices,
        _costs,
        _yards,
        _making,
    )
    for part in parts:
        case = case.assign(part(draw, case))
    return case.assign(_penalties())


def _primaries() -> list[tuple[int, int]]:
    """Each primary's position in SITES and in ORES. Eight sites each lack one kind of ore."""
    pairs = itertools.product(range(len(SITES)), range(MINED))
    mined = [(site, ore) for site, ore in pairs if site != ore]
    return [*mined, (SITES.index("Sucupira"), WASHED), (SITES.index("Jatoba"), BOUGHT)]


def _with_iron(others: np.ndarray) -> np.ndarray:
    """All of PARAMETERS from an `Ore`'s assays. The rest is hematite, and formulas are blank."""
    iron = FE_IN_HEMATITE * (99.8 - others @ AS_OXIDE)
    blank = np.full((*iron.shape, len(FORMULAS)), np.nan)
    return np.concatenate([iron[..., None], others, blank], axis=-1)


def _rounded(grades: np.ndarray) -> np.ndarray:
    return np.where(np.array(PARAMETERS) == "P", grades.round(3), grades.round(2))


def _demand(draw: _Draw, case: xr.Dataset) -> Variables:
    """Each brand's yearly mass is shared among its markets, with the most for China."""
    brands = np.array([BRANDS.index(brand) for brand, _ in PRODUCTS])
    size = draw.rng.lognormal(0, 0.35, len(PRODUCTS))
    size *= [2.5 if "China" in market else 1 for _, market in PRODUCTS]
    share_of_brand = size / np.bincount(brands, size)[brands]
    yearly = share_of_brand * [brand.yearly_kt for brand, _ in PRODUCTS]
    share_of_year = draw.rng.uniform(0.85, 1.15, (len(PRODUCTS), draw.periods)) / draw.periods
    return {
        "product_family": ("product", [ORES[ore].family for ore in RECIPES.argmax(axis=1)]),
        "market": ("product", [market for _, market in PRODUCTS]),
        "transport": ("product", np.where(BY_ROAD, "road", "rail")),
        "demand": (("product", draw.time), (yearly[:, None] * share_of_year).round()),
        # A tonne short costs US$ 15 of goodwill, beside its margin.
        "demand_weight": ("product", np.full(len(PRODUCTS), 15.0 * T_IN_KT)),
    }


def _supply(draw: _Draw, case: xr.Dataset) -> Variables:
    """About what the recipes need of each kind of ore, shared among its sites."""
    # Lump is scarce, and the mines' own fines only just suffice.
    cover = {"Lump": 0.96, "Sinter feed": 0.99, "Pellet feed": 1.04}
    needed = case["demand"].values.sum(axis=1) @ RECIPES
    supplied = needed * [cover[kind.family] for kind in ORES]

    count = len(draw.ore)
    size = draw.rng.lognormal(0, 0.4, count)
    yearly = supplied[draw.ore] * size / np.bincount(draw.ore, size)[draw.ore]
    pace = (1 - 0.08 * draw.season) * draw.rng.uniform(0.9, 1.1, (count, draw.periods))
    stock = yearly * draw.rng.uniform(0.01, 0.04, count)
    return {
        "primary_family": ("primary", [kind.family for kind in draw.kinds]),
        "primary_unit": ("primary", [SITES[site] for site in draw.site]),
        "stock": ("primary", stock.round()),
        "production": (("primary", draw.time), (yearly[:, None] * pace / draw.periods).round()),
    }


def _assays(draw: _Draw, case: xr.Dataset) -> Variables:
    """Grades vary from site to site, and less from period to period. The rains add moisture."""
    of_kind = np.array([kind.assays for kind in draw.kinds])
    spread = np.array([0.16, 0.14, 0.14, 0.2, 0.12, 0.06, 0.12])
    of_primary = of_kind * draw.rng.lognormal(0, spread, of_kind.shape)
    shape = len(of_kind), draw.periods, len(spread)
    of_lot = of_primary[:, None] * draw.rng.lognormal(0, spread / 4, shape)
    moisture = ASSAYED.index("H2O") - 1  # these assays lack Fe
    of_lot[..., moisture] *= 1 + 0.17 * draw.season
    basis = ["moisture" if name == "H2O" else "dry" for name in PARAMETERS]
    return {
        "parameter_basis": ("parameter", basis),
        "parameter_formula": ("parameter", [FORMULAS.get(name, "") for name in PARAMETERS]),
        "stock_grade": (("primary", "parameter"), _rounded(_with_iron(of_primary))),
        "production_grade": (("primary", draw.time, "parameter"), _rounded(_with_iron(of_lot))),
        "assay_std_dev": ("parameter", np.array(ASSAY_STD_DEV)),
    }


def _blends(draw: _Draw, case: xr.Dataset) -> Variables:
    """Each buyer has approved some sites for each kind of ore in its brand."""
    allowed = np.zeros((len(draw.ore), len(PRODUCTS)), dtype="int8")
    for product, (brand, _) in enumerate(PRODUCTS):
        sites_per_ore = BLEND_CHOICES // len(brand.recipe)
        for ore in brand.recipe:
            candidates = np.flatnonzero(draw.ore == ore)
            approved = draw.rng.choice(candidates, sites_per_ore, replace=False)
            allowed[approved, product] = 1
    allowed[draw.ore >= MINED] = case["product_family"] == "Sinter feed"
    max_share = [MAX_SHARE.get(kind.name, np.nan) for kind in draw.kinds]
    return {"allowed": (("primary", "product"), allowed), "max_share": ("primary", max_share)}


def _specifications(draw: _Draw, case: xr.Dataset) -> Variables:
    """A floor on iron and a ceiling on the rest. The formulas bind only the buyers who care."""
    usual = _with_iron(RECIPES @ np.array([ore.assays for ore in ORES]))
    silica = usual[:, PARAMETERS.index("SiO2")]
    alumina = usual[:, PARAMETERS.index("Al2O3")]
    is_pellet_feed = case["product_family"].values == "Pellet feed"
    is_sinter_feed = case["product_family"].values == "Sinter feed"
    usual[:, PARAMETERS.index("Gangue")] = np.where(is_pellet_feed, silica + alumina, np.nan)
    usual[:, PARAMETERS.index("Al2O3/SiO2")] = np.where(is_sinter_feed, alumina / silica, np.nan)

    # From the target to the limit: half a point of iron, and a share of each other grade.
    room = np.where(IS_IRON, 0.5, usual * [0, 0.12, 0.12, 0.14, 0.2, 0.2, 0.09, 0.12, 0.1, 0.15])
    # For each tonne: US$ 0.10 to stray from the target to the limit, and US$ 4 more as far again.
    target_weight = (0.1 * T_IN_KT / room).round()
    limit_weight = (4 * T_IN_KT / room).round()
    is_assayed = np.isin(PARAMETERS, ASSAYED)
    values = {
        "target": _rounded(np.where(is_assayed, usual, np.nan)),
        "lower": _rounded(np.where(IS_IRON, usual - room, np.nan)),
        "upper": _rounded(np.where(IS_IRON, np.nan, usual + room)),
        "grade_weight": np.where(is_assayed, target_weight, np.nan),
        "lower_weight": np.where(IS_IRON, limit_weight, np.nan),
        "upper_weight": np.where(IS_IRON, np.nan, limit_weight),
    }
    return {name: (("product", "parameter"), array) for name, array in values.items()}


def _rail(draw: _Draw, case: xr.Dataset) -> Variables:
    """Each siding can load from 74 % to 112 % of what its sites make."""
    terminal = draw.site % TERMINALS
    made = np.bincount(terminal, case["production"].values.mean(axis=1))
    room = draw.rng.permutation(np.linspace(0.74, 1.12, TERMINALS))
    # The rains slow loading, so it pays to rail ahead of them.
    capacity = np.outer(made * room, 1 - 0.1 * draw.season)
    # The tightest siding's ore can be trucked to the roomiest.
    route = np.outer(terminal == room.argmin(), room == room.max())
    # The seller of the bought ore loads it.
    route[draw.ore == BOUGHT] = False
    siding = np.where(draw.ore == BOUGHT, "", case["terminal"].values[terminal])
    return {
        "primary_terminal": ("primary", siding),
        "terminal_capacity": (("terminal", draw.time), capacity.round(-1)),
        "route_cost": (("primary", "terminal"), np.where(route, 3.5, np.nan)),
        "port_stock_capacity": (draw.time, np.full(draw.periods, 400.0)),
    }


def _prices(draw: _Draw, case: xr.Dataset) -> Variables:
    """An index that eases over the year. Buyers at home pay it less what exporting would cost."""
    index = 1.04 - 0.08 * (np.arange(draw.periods) + 0.5) / draw.periods
    overseas = np.outer([brand.price for brand, _ in PRODUCTS], index)
    discount = np.where(BY_ROAD, 28, 0)
    price = (overseas - discount[:, None]).round(1)
    base_grade = np.where(IS_IRON, [[brand.base_fe] for brand, _ in PRODUCTS], np.nan)
    pro_rata = np.nan_to_num(price[..., None] / base_grade[:, None]).round(4)
    return {
        "price": (("product", draw.time), price),
        "price_basis": ("product", ["dry"] * len(PRODUCTS)),
        "base_grade": (("product", "parameter"), base_grade),
        "premium": (("product", draw.time, "parameter"), pro_rata),
    }


def _penalties() -> Variables:
    """A record for each penalty of each product."""
    records = []
    for brand, market in PRODUCTS:
        records += [(f"{brand.name} {market}", *terms) for terms in brand.penalties]
    products, parameters, levels, rates = zip(*records, strict=True)
    return {
        "penalty_product": ("penalty", list(products)),
        "penalty_parameter": ("penalty", list(parameters)),
        "penalty_above": ("penalty", list(levels)),
        "penalty_rate": ("penalty", list(rates)),
    }


def _costs(draw: _Draw, case: xr.Dataset) -> Variables:
    """Each site has its own level of mining cost, and its own freights by rail and by road."""
    cost_level = draw.rng.uniform(0.85, 1.2, len(SITES))[draw.site]
    rail = draw.rng.uniform(10, 15, len(SITES))[draw.site, None]
    road = draw.rng.uniform(5, 12, len(SITES))[draw.site, None]
    sea = [SEA_FREIGHT[market] for _, market in PRODUCTS]
    production_cost = [kind.cost for kind in draw.kinds] * cost_level
    freight = np.where(BY_ROAD, road, rail + sea)
    return {
        "production_cost": ("primary", production_cost.round(1)),
        "delivery_cost": (("primary", "product"), freight.round(1)),
    }


def _yards(draw: _Draw, case: xr.Dataset) -> Variables:
    """Each site has one yard, which is nearly full at the start."""
    yards = np.array([f"{name} yard" for name in SITES])
    capacity = 1.1 * np.bincount(draw.site, case["stock"].values)
    return {
        "yard": ("yard", yards),
        "primary_yard": ("primary", yards[draw.site]),
        "yard_capacity": ("yard", capacity.round(-1)),
        "yard_cost": ("primary", np.full(len(draw.site), 1.2 / draw.periods).round(2)),
        "stock_value": ("primary", np.full(len(draw.site), 8.0)),
    }


def _making(draw: _Draw, case: xr.Dataset) -> Variables:
    """A screen gives lump only with its fines. Siliceous fines are washed, or sold as they are."""
    primaries = case["primary"].values.tolist()
    screen_yield = np.array([SCREENED.get(name, 0.0) for name in primaries])
    wash_yield = np.where(draw.ore == WASHED, WASH_YIELD, 0.0)
    yields = np.array([screen_yield, wash_yield])

    production = case["production"].values.copy()
    screen_capacity = production[screen_yield > 0].sum(axis=0).round()
    wash_capacity = (0.7 * production[primaries.index(WASH_FEED)]).round()
    capacity = np.array([screen_capacity, wash_capacity])
    production[yields.any(axis=0)] = np.nan  # only the processes limit what they yield
    production[draw.ore == BOUGHT] = 600 / draw.periods
    water = 0.8 * wash_capacity.mean() * (0.9 + 0.4 * draw.season)
    return {
        "process": ("process", ["Pequi screen", "Sucupira wash plant"]),
        "resource": ("resource", ["Sucupira water"]),
        "production": (("primary", draw.time), production),
        "process_feed": ("process", ["", WASH_FEED]),
        "process_yield": (("process", "primary"), yields),
        "process_capacity": (("process", draw.time), capacity),
        "process_cost": ("process", [1.5, 2.5]),
        # In thousands of cubic metres, of which the dry season has fewer.
        "process_use": (("process", "resource"), [[0.0], [0.8]]),
        "resource_capacity": (("resource", draw.time), [water.round()]),
    }
