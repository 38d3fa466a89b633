"""A synthetic iron ore business. Its sites are invented, and no figure is a company's."""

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
    """All but Fe, which is what they leave."""


class Brand(NamedTuple):
    name: str
    yearly_kt: float
    price: float
    """US$ for a dry tonne at `base_fe`, delivered overseas."""
    base_fe: float
    recipe: dict[int, float]
    """The usual share of each of ORES. It sets the targets and the supply, and binds no plan."""
    penalties: tuple[tuple[str, float, float], ...]
    """Parameter, level, and US$ a dry tonne for each point above it."""


# Offsize is the share outside the size range of the ore's family.
ASSAYED = ("Fe", "SiO2", "Al2O3", "P", "Mn", "LOI", "H2O", "Offsize")
FORMULAS = {"Gangue": "SiO2 + Al2O3", "Al2O3/SiO2": "Al2O3 / SiO2"}
PARAMETERS = (*ASSAYED, *FORMULAS)
AS_OXIDE = np.array([1, 1, 2.29, 1.29, 1, 0, 0])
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
MINED, WASHED, BOUGHT = 8, 8, 9
"""How many of ORES are mined, and the positions of the other two."""
SCREENED = {"Pequi hematite lump": 0.3, "Pequi hematite fines": 0.7}
WASH_FEED, WASH_YIELD = "Sucupira friable itabirite fines", 0.82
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
PRODUCTS = [(b, m) for b in BRANDS for m in SEA_FREIGHT if (b.name, m) not in NOT_SOLD]
BY_ROAD = np.array([market == "Domestic" for _, market in PRODUCTS])
RECIPES = np.array([[b.recipe.get(n, 0) for n in range(len(ORES))] for b, _ in PRODUCTS])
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
    """By primary, as is `ore`: positions in SITES and ORES."""
    ore: np.ndarray


def iron_ore(periods: int = 4, seed: int = 1) -> xr.Dataset:
    """A seeded synthetic business of the dissertation's size, in 4 quarters or 12 months.

    74 ores from ten sites are sold as 50 products: seven brands of lump, sinter feed and pellet
    feed in eight markets. Prices are in US$ a dry tonne, with Fe pro rata and tiered penalties.
    It has a screen, a wash plant, bought ore, yards, a second route and stock at the port.
    Bought fines and each site's canga fines are limited to a share of any blend.
    """
    if periods not in CALENDARS:
        raise bad_input(
            "periods", tr("{periods!r} is neither 4 nor 12", periods=periods), tr("Give 4 or 12.")
        )
    rng, (time, labels) = np.random.default_rng(seed), CALENDARS[periods]
    every = np.array([*itertools.product(range(len(SITES)), range(MINED))])
    # Eight sites each lack one kind of ore.
    others = [(SITES.index("Sucupira"), WASHED), (SITES.index("Jatoba"), BOUGHT)]
    site, ore = np.vstack([every[every[:, 0] != every[:, 1]], others]).T
    season = np.cos(2 * np.pi * ((np.arange(periods) + 0.5) / periods - 1 / 24))
    draw = _Draw(rng, time, season, site, ore)
    case = xr.Dataset(
        coords={
            time: labels.split(),
            "primary": [f"{SITES[s]} {ORES[o].name}" for s, o in zip(site, ore, strict=True)],
            "product": [f"{brand.name} {market}" for brand, market in PRODUCTS],
            "parameter": list(PARAMETERS),
            "terminal": [f"{name} siding" for name in SITES[:TERMINALS]],
        },
        attrs={"title": f"Synthetic iron ore business, seed {seed}", "money_unit": "US$/t"},
    )
    selling = _demand, _supply, _assays, _blends, _specifications, _rail, _prices, _costs
    for part in (*selling, _yards, _making):
        case = case.assign(part(draw, case))
    return case.assign(_penalties())


def _with_iron(others: np.ndarray) -> np.ndarray:
    """All of PARAMETERS, with none at the formulas."""
    iron = FE_IN_HEMATITE * (99.8 - others @ AS_OXIDE)
    blank = np.full((*iron.shape, len(FORMULAS)), np.nan)
    return np.concatenate([iron[..., None], others, blank], axis=-1)


def _rounded(grades: np.ndarray) -> np.ndarray:
    return np.where(np.array(PARAMETERS) == "P", grades.round(3), grades.round(2))


def _demand(draw: _Draw, case: xr.Dataset) -> Variables:
    brand = np.array([BRANDS.index(b) for b, _ in PRODUCTS])
    size = draw.rng.lognormal(0, 0.35, len(PRODUCTS))
    size *= [2.5 if "China" in market else 1 for _, market in PRODUCTS]
    yearly = size / np.bincount(brand, size)[brand] * [b.yearly_kt for b, _ in PRODUCTS]
    share = draw.rng.uniform(0.85, 1.15, (len(PRODUCTS), len(draw.season))) / len(draw.season)
    return {
        "product_family": ("product", [ORES[n].family for n in RECIPES.argmax(axis=1)]),
        "market": ("product", [market for _, market in PRODUCTS]),
        "transport": ("product", np.where(BY_ROAD, "road", "rail")),
        "demand": (("product", draw.time), (yearly[:, None] * share).round()),
        # A tonne short costs US$ 15 of goodwill, beside its margin.
        "demand_weight": ("product", np.full(len(PRODUCTS), 15.0 * T_IN_KT)),
    }


def _supply(draw: _Draw, case: xr.Dataset) -> Variables:
    rng, ore = draw.rng, draw.ore
    needed = case["demand"].values.sum(axis=1) @ RECIPES
    size = rng.lognormal(0, 0.4, len(ore))
    # Lump is scarce, and the mines' own fines only just suffice.
    cover = {"Lump": 0.96, "Sinter feed": 0.99, "Pellet feed": 1.04}
    needed *= [cover[kind.family] for kind in ORES]
    yearly = needed[ore] * size / np.bincount(ore, size)[ore]
    pace = (1 - 0.08 * draw.season) * rng.uniform(0.9, 1.1, (len(ore), len(draw.season)))
    return {
        "primary_family": ("primary", [ORES[n].family for n in ore]),
        "primary_unit": ("primary", [SITES[s] for s in draw.site]),
        "stock": ("primary", (yearly * rng.uniform(0.01, 0.04, len(ore))).round()),
        "production": (("primary", draw.time), (yearly[:, None] * pace / pace.shape[1]).round()),
    }


def _assays(draw: _Draw, case: xr.Dataset) -> Variables:
    rng, usual = draw.rng, np.array([ORES[n].assays for n in draw.ore])
    spread = np.array([0.16, 0.14, 0.14, 0.2, 0.12, 0.06, 0.12])
    typical = usual * rng.lognormal(0, spread, usual.shape)
    made = typical[:, None] * rng.lognormal(0, spread / 4, (len(usual), len(draw.season), 7))
    made[..., ASSAYED.index("H2O") - 1] *= 1 + 0.17 * draw.season
    basis = ["moisture" if name == "H2O" else "dry" for name in PARAMETERS]
    return {
        "parameter_basis": ("parameter", basis),
        "parameter_formula": ("parameter", [FORMULAS.get(name, "") for name in PARAMETERS]),
        "stock_grade": (("primary", "parameter"), _rounded(_with_iron(typical))),
        "production_grade": (("primary", draw.time, "parameter"), _rounded(_with_iron(made))),
        "assay_std_dev": ("parameter", np.array(ASSAY_STD_DEV)),
    }


def _blends(draw: _Draw, case: xr.Dataset) -> Variables:
    """Each buyer has approved some sites for each kind of ore in its brand."""
    allowed = np.zeros((len(draw.ore), len(PRODUCTS)), dtype="int8")
    for j, (brand, _) in enumerate(PRODUCTS):
        for ore in brand.recipe:
            sources, count = np.flatnonzero(draw.ore == ore), BLEND_CHOICES // len(brand.recipe)
            allowed[draw.rng.choice(sources, count, replace=False), j] = 1
    allowed[draw.ore >= MINED] = case["product_family"] == "Sinter feed"
    most = [MAX_SHARE.get(ORES[n].name, np.nan) for n in draw.ore]
    return {"allowed": (("primary", "product"), allowed), "max_share": ("primary", most)}


def _specifications(draw: _Draw, case: xr.Dataset) -> Variables:
    """A floor on iron and a ceiling on the rest. The formulas bind only the buyers who care."""
    usual = _with_iron(RECIPES @ np.array([ore.assays for ore in ORES]))
    silica, alumina = usual[:, 1], usual[:, 2]
    family, is_iron = case["product_family"].values, np.array(PARAMETERS) == "Fe"
    usual[:, -2] = np.where(family == "Pellet feed", silica + alumina, np.nan)
    usual[:, -1] = np.where(family == "Sinter feed", alumina / silica, np.nan)
    room = np.where(is_iron, 0.5, usual * [0, 0.12, 0.12, 0.14, 0.2, 0.2, 0.09, 0.12, 0.1, 0.15])
    # For each tonne: US$ 0.10 to stray from the target to the limit, and US$ 4 more as far again.
    target_weight, limit_weight = ((cost * T_IN_KT / room).round() for cost in (0.1, 4))
    values = {
        "target": _rounded(np.where(np.isin(PARAMETERS, ASSAYED), usual, np.nan)),
        "lower": _rounded(np.where(is_iron, usual - room, np.nan)),
        "upper": _rounded(np.where(is_iron, np.nan, usual + room)),
        "grade_weight": np.where(np.isin(PARAMETERS, ASSAYED), target_weight, np.nan),
        "lower_weight": np.where(is_iron, limit_weight, np.nan),
        "upper_weight": np.where(is_iron, np.nan, limit_weight),
    }
    return {name: (("product", "parameter"), array) for name, array in values.items()}


def _rail(draw: _Draw, case: xr.Dataset) -> Variables:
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
        "port_stock_capacity": (draw.time, np.full(len(draw.season), 400.0)),
    }


def _prices(draw: _Draw, case: xr.Dataset) -> Variables:
    """An index that eases over the year. Buyers at home pay it less what exporting would cost."""
    periods, is_iron = len(draw.season), np.array(PARAMETERS) == "Fe"
    index = 1.04 - 0.08 * (np.arange(periods) + 0.5) / periods
    price = (np.outer([b.price for b, _ in PRODUCTS], index) - 28 * BY_ROAD[:, None]).round(1)
    base = np.where(is_iron, [[brand.base_fe] for brand, _ in PRODUCTS], np.nan)
    pro_rata = np.nan_to_num(price[..., None] / base[:, None]).round(4)
    return {
        "price": (("product", draw.time), price),
        "price_basis": ("product", ["dry"] * len(PRODUCTS)),
        "base_grade": (("product", "parameter"), base),
        "premium": (("product", draw.time, "parameter"), pro_rata),
    }


def _penalties() -> Variables:
    records = [(f"{b.name} {market}", *terms) for b, market in PRODUCTS for terms in b.penalties]
    columns = zip(
        ("product", "parameter", "above", "rate"), zip(*records, strict=True), strict=True
    )
    return {f"penalty_{name}": ("penalty", list(column)) for name, column in columns}


def _costs(draw: _Draw, case: xr.Dataset) -> Variables:
    rng, site = draw.rng, draw.site
    cost = [ORES[n].cost for n in draw.ore] * rng.uniform(0.85, 1.2, len(SITES))[site]
    rail, road = (rng.uniform(*span, len(SITES))[site, None] for span in ((10, 15), (5, 12)))
    freight = np.where(BY_ROAD, road, rail + [SEA_FREIGHT[market] for _, market in PRODUCTS])
    return {
        "production_cost": ("primary", cost.round(1)),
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
        "yard_cost": ("primary", np.full(len(draw.site), 1.2 / len(draw.season)).round(2)),
        "stock_value": ("primary", np.full(len(draw.site), 8.0)),
    }


def _making(draw: _Draw, case: xr.Dataset) -> Variables:
    """A screen gives lump only with its fines. Siliceous fines are washed, or sold as they are."""
    ores, periods = case["primary"].values, len(draw.season)
    most = case["production"].values.copy()
    screen = [SCREENED.get(name, 0.0) for name in ores]
    yields = np.array([screen, WASH_YIELD * (draw.ore == WASHED)])
    capacity = np.array([most[yields[0] > 0].sum(axis=0), 0.7 * most[ores == WASH_FEED][0]]).round()
    most[yields.any(axis=0)] = np.nan
    most[draw.ore == BOUGHT] = 600 / periods
    water = 0.8 * capacity[1].mean() * (0.9 + 0.4 * draw.season)
    return {
        "process": ("process", ["Pequi screen", "Sucupira wash plant"]),
        "resource": ("resource", ["Sucupira water"]),
        "production": (("primary", draw.time), most),
        "process_feed": ("process", ["", WASH_FEED]),
        "process_yield": (("process", "primary"), yields),
        "process_capacity": (("process", draw.time), capacity),
        "process_cost": ("process", [1.5, 2.5]),
        # In thousands of cubic metres, of which the dry season has fewer.
        "process_use": (("process", "resource"), [[0.0], [0.8]]),
        "resource_capacity": (("resource", draw.time), [water.round()]),
    }
