"""Small cases for the tests: one to reason about on paper, and random ones."""

import numpy as np
import xarray as xr
from hypothesis import strategies as st

from linoplan.case.schema import TIME_NAMES
from linoplan.model.rules import INPUTS

NAN = np.nan
CLASSES = ["IR", "PI", "IM", "MI", "CR", "MC", ""]


def two_ores(periods=1, products=1, **changes):
    """100 kt each of rich (68 % Fe) and poor (62 %) ore in stock; 100 kt of 65 % wanted.

    A unit of mass one point off target costs 1, and a unit of shortfall 1,000. A list is given
    along the variable's first dimension; None removes the variable.
    """
    case = xr.Dataset(
        {
            "stock": 100.0,
            "stock_grade": ("primary", [68.0, 62.0]),
            "demand": 100.0,
            "target": 65.0,
            "grade_weight": 1.0,
            "demand_weight": 1000.0,
        },
        coords={
            "primary": ["rich", "poor"],
            "product": ["A", "B", "C"][:products],
            "parameter": ["Fe"],
            "quarter": ["Q1", "Q2", "Q3", "Q4"][:periods],
        },
    )
    for name, value in changes.items():
        if value is None:
            case = case.drop_vars(name)
        elif isinstance(value, list):
            case[name] = (INPUTS[name].dims[0].replace("time", "quarter"), value)
        else:
            case[name] = value
    return case


def two_lots(periods=1, products=1, **changes):
    """`two_ores`, with the rich ore in the lots `old` (40 kt of 65 % Fe) and `new` (60 of 70).

    Its `stock` and `stock_grade` are their totals, as in a case that has been rolled.
    """
    lots = {
        "opening_primary": ["rich", "rich"],
        "opening_origin": ["old", "new"],
        "opening_mass": [40.0, 60.0],
        "opening_grade": [65.0, 70.0],
    }
    return two_ores(periods, products, **(lots | changes))


def use(plan):
    """Total use of each primary."""
    return plan["used"].sum(plan["used"].dims[1]).values.tolist()


RULES = (
    "families",
    "allowed",
    "shifts",
    "limits",
    "classes",
    "pins",
    "terminals",
    "imposed",
    "must_use",
    "money",
    "guarantees",
    "plants",
    "contract",
)
SALE = ("bases", "formulas", "terms")
CHAIN = ("making", "yards", "processes", "routes", "port")
LOGISTICS = (*RULES, "trains", "ships")


@st.composite
def random_cases(draw, rules=RULES, always=()):
    sizes = [draw(st.integers(low, high)) for low, high in ((2, 6), (1, 4), (1, 3), (1, 4))]
    chosen = {rule for rule in rules if draw(st.booleans())} | set(always)
    return random_case(
        draw(st.integers(0, 10**6)), *sizes, chosen, draw(st.sampled_from(TIME_NAMES))
    )


def random_case(seed, primaries, products, parameters, periods, rules, time="quarter"):
    rng = np.random.default_rng(seed)
    usual = [("Fe", 64, 2), ("P", 0.06, 0.02), ("SiO2", 2.0, 0.8)]
    usual = usual if "formulas" in rules else usual[:parameters]
    usual += [("H2O", 8, 3)] * ("bases" in rules)
    usual += [("gangue", 3.6, 0.8), ("P/Si", 2.0, 0.5)] * ("formulas" in rules)
    names, centre, spread = (
        xr.DataArray([*part], dims="parameter") for part in zip(*usual, strict=True)
    )
    case = xr.Dataset(
        coords={
            "primary": [f"ore {i}" for i in rng.permutation(20)[:primaries]],
            "product": [f"blend {i}" for i in rng.permutation(20)[:products]],
            "parameter": names.values,
            time: [f"T{i}" for i in range(8, 8 + periods)],
        }
    )
    lot, sold, spec = ("primary", time), ("product", time), ("product", "parameter", time)

    def draw(dims, low, high, given=1.0, zero=0.0, keep=()):
        dims = [dim for dim in dims if dim in keep or rng.random() < 0.8]
        shape = [case.sizes[dim] for dim in dims]
        values = np.where(rng.random(shape) < zero, 0, rng.uniform(low, high, shape).round(1))
        return xr.DataArray(np.where(rng.random(shape) < given, values, NAN), dims=dims)

    def grade(dims, low=-1, high=1, given=1.0):
        return centre + spread * draw(dims, low, high, given, keep=("primary",))

    def pick(dims, choices):
        return dims, rng.choice(choices, [case.sizes[dim] for dim in dims])

    case["stock"] = draw(["primary"], 0, 90, 0.9, 0.2)
    case["stock_grade"] = grade(["primary", "parameter"])
    case["production"] = draw(lot, 0, 60, 0.9, 0.2)
    case["production_grade"] = grade([*lot, "parameter"])
    case["demand"] = draw(sold, 10, 80, 0.95, 0.1)
    case["demand_weight"] = draw(sold, 0, 400, 0.6, 0.05)
    case["target"] = grade(spec, given=0.8)
    case["grade_weight"] = draw(spec, 0, 30, 0.5, 0.1) / spread
    case["transport"] = pick(["product"], ["rail", "rail", "road", ""])
    if "families" in rules:
        case["primary_family"] = pick(["primary"], ["LO", "LO", "SF"])
        case["product_family"] = pick(["product"], ["LO", "LO", "SF"])
    if "allowed" in rules:
        case["allowed"] = pick(["primary", "product"], [0, 1, 1, NAN])
    if "shifts" in rules:
        case["rail_shift"] = spread * draw(["primary", "parameter"], -0.3, 0.3, 0.7)
        case["port_shift"] = spread * draw(["product", "parameter"], -0.3, 0.3, 0.7)
    if "limits" in rules:
        middle = grade(spec)
        case["lower"] = middle - spread * draw(spec, 0, 0.5, 0.7, 0.1)
        case["upper"] = middle + spread * draw(spec, 0, 0.5, 0.7, 0.1)
    if "classes" in rules:
        case["grade_priority"] = pick(spec, CLASSES)
        case["demand_priority"] = pick(sold, CLASSES)
        case["tolerance"] = draw(spec, 0, 3, 0.7)
        case["std_dev"] = spread * draw(spec, 0, 0.3, 0.7, 0.1)
        if "limits" in rules:  # a given limit must not cross a derived one
            case["std_dev"] = case.std_dev.where(case.lower.isnull() == case.upper.isnull())
    if "pins" in rules:
        case["pinned_grade"] = grade(spec, -0.5, 0.5, 0.1)
        case["pinned_mean_grade"] = grade(spec[:2], -0.5, 0.5, 0.15)
    if {"terminals", "routes"} & set(rules):
        case["primary_terminal"] = pick(["primary"], ["north", "south", ""])
        case.coords["terminal"] = ["south", "idle", "north"]
        case["terminal_capacity"] = draw(["terminal", time], 0, 70, 0.8, 0.1)
    if "must_use" in rules:
        case["must_use"] = draw(["primary"], 0, 40, 0.3, 0.1, keep=("primary",))
    if "money" in rules:
        case["price"] = draw(sold, -10, 120, 0.9)
        case["production_cost"] = draw(lot, 0, 60, 0.9)
        case["holding_cost"] = draw(["primary"], 0, 9, 0.9)
        case["money_weight"] = draw([], 0, 5, 0.7, 0.1)
        case["lower_weight"] = draw(spec, 0, 90, 0.6, 0.1) / spread
        case["upper_weight"] = draw(spec, 0, 90, 0.6, 0.1) / spread
    if "guarantees" in rules:
        case["hard_lower"] = grade(spec, -1, 0, 0.3)
        case["hard_upper"] = grade(spec, 0, 1, 0.3)
        case["min_delivery"] = draw(sold, 0, 20, 0.2, keep=sold)
        case["min_use"] = draw(["primary"], 0, 25, 0.2, keep=("primary",))
    if "plants" in rules:
        case["primary_plant"] = pick(["primary"], ["ITM2", "ITM1", ""])
        case.coords["plant"] = ["ITM1", "ITM2"]
        case["plant_capacity"] = draw(["plant", time], 0, 50, 0.8, 0.1)
    if "contract" in rules:
        case["rail_min"] = draw([time], 0, 15, 0.3)
        case["rail_max"] = draw([time], 15, 120, 0.7)
    if "trains" in rules:
        case["train_size"] = pick(["primary"], [13, 13, 7.5, NAN])
    if "ships" in rules:
        case["transport"] = case.transport.where(case["product"] != case["product"][0], "rail")
        case.coords["ship"] = ["Boreas", "Aurora"]
        window = np.sort(rng.integers(periods, size=(2, 2)), axis=0)
        case["ship_first_period"], case["ship_last_period"] = (
            ("ship", w) for w in case[time].values[window]
        )
        case["ship_product"] = case["product"].values[0]
        case["ship_cargo"] = draw(["ship"], 5, 30, zero=0.1)
        case["ship_demurrage"] = draw(["ship"], 0, 300, 0.8)
        case["port_capacity"] = draw([time], 20, 45, 0.7)
    is_formula, is_ratio = names.isin(["gangue", "P/Si"]), names == "P/Si"
    if "bases" in rules:
        case["parameter_basis"] = xr.where(names == "H2O", "moisture", "dry").where(~is_formula, "")
        case["price_basis"] = pick(["product"], ["dry", "dry", "wet", ""])
    if "formulas" in rules:
        formulas = {"gangue": "SiO2 + 10 P + 1", "P/Si": "100 P / (1 + SiO2)"}
        case["parameter_formula"] = "parameter", [formulas.get(k, "") for k in names.values]
        for name in {"stock_grade", "production_grade", "rail_shift", "port_shift"} & set(case):
            case[name] = case[name].where(~is_formula)
        # The weight of a class on a ratio is linoplan's own choice, which the reference lacks.
        case["grade_weight"] = case.grade_weight.where(~is_ratio | case.grade_weight.notnull(), 2)
    if "terms" in rules:
        case["base_grade"] = grade(["product", "parameter"])
        case["premium"] = (draw(spec, -3, 3, 0.6) / spread).where(~is_ratio)
        case["delivery_cost"] = draw(["primary", *sold], 0, 20, 0.8)
        k = rng.choice(np.flatnonzero(~is_ratio), 4)
        levels = centre.values[k] + spread.values[k] * np.sort(rng.uniform(-1, 1, (2, 4)), axis=0)
        case["penalty_product"] = "penalty", rng.choice(case["product"], 4)
        case["penalty_parameter"] = "penalty", names.values[k]
        case["penalty_below"] = "penalty", levels[0] * [1, 1, NAN, NAN]
        case["penalty_above"] = "penalty", levels[1] * [1, NAN, 1, 1]
        case["penalty_rate"] = "penalty", rng.choice([0, 5, 20, 60], 4) / spread.values[k]
    if "making" in rules:
        case["min_production"] = (case.production * draw(lot, 0, 0.6, 0.4)).round(1)
        case["stock_value"] = draw(["primary"], -5, 50, 0.7)
    if "yards" in rules:
        case["primary_yard"] = pick(["primary"], ["upper", "lower", ""])
        case.coords["yard"] = ["lower", "upper"]
        case["yard_capacity"] = draw(["yard", time], 20, 140, 0.7)
        case["min_stock"] = draw(lot, 0, 12, 0.2, keep=lot)
        case["max_stock"] = draw(lot, 40, 100, 0.4)
        case["yard_cost"] = draw(lot, 0, 4, 0.8)
    if "processes" in rules:
        case.coords.update({"process": ["wash", "pit", "bypass"], "resource": ["water", "hours"]})
        first, last = case.primary.values[[0, -1]]
        case["process_feed"] = "process", [first, "", rng.choice([first, last])]
        shares = draw(["process", "primary"], 0.1, 0.6, 0.6, keep=("process", "primary"))
        case["process_yield"] = shares.where(
            case.primary.isin(case.primary[-2:]) & (case.primary != first)
        )
        case["production"] = case.production.where(case.primary != last)
        case["process_capacity"] = draw(["process", time], 5, 70, zero=0.1)
        case["process_cost"] = draw(["process", time], -1, 9, 0.8)
        case["process_use"] = draw(["process", "resource"], 0, 2, 0.7)
        case["resource_capacity"] = draw(["resource", time], 10, 90, 0.7)
    if "routes" in rules:
        case["route_cost"] = draw(["primary", "terminal"], 0, 15, 0.4, 0.1, keep=("primary",))
    if "port" in rules:
        case["port_stock_capacity"] = draw([time], 0, 40, 0.8, 0.1)
    if "shares" in rules:  # for cases in which every pair is allowed
        case["min_share"] = draw(["primary", "product"], 0, 15, 0.2)
        case["max_share"] = draw(["primary", "product"], 50, 90, 0.5)
    if "few ores" in rules:
        case["max_ores"] = pick(["product"], [1, 2, 2, NAN])
        case["min_ore_mass"] = draw(["product"], 0, 15, 0.6)
    if "confidence" in rules:
        case["assay_std_dev"] = (spread * draw(["primary", "parameter"], 0, 0.4)).where(~is_formula)
        case["confidence"] = draw(["product", "parameter"], 50, 97, 0.8).where(~is_formula)
    if "lots" in rules:
        _open_lots_at_random(case, rng, spread, rules)
    if "imposed" in rules:
        _impose_at_random(case, rng, time)
    return case


def _open_lots_at_random(case, rng, spread, rules):
    """The first ore has several lots, and the others up to three. Some totals are measured."""
    counts = [rng.integers(2, 4), *rng.integers(0, 4, case.sizes["primary"] - 1)]
    names = [rng.permutation(["north", "south", "stock", "T7"])[:count] for count in counts]
    case["opening_primary"] = "opening", np.repeat(case.primary.values, counts)
    case["opening_origin"] = "opening", np.concatenate(names)
    size = case.sizes["opening"]
    case["opening_mass"] = "opening", rng.uniform(1, 40, size).round(1)
    case["opening_age"] = "opening", rng.choice([NAN, 0, 1, 2, 5], size)
    if "money" in rules:
        case["opening_cost"] = "opening", rng.choice([NAN, 0, 15, 90], size)
    if "port" in rules or rng.random() < 0.4:
        case["opening_port_mass"] = case.opening_mass * rng.choice([NAN, 0, 0, 0.2, 1], size)
    if "ships" in rules:
        case["ship_waited"] = "ship", rng.choice([NAN, 1, 3], case.sizes["ship"])

    has_lots = xr.DataArray(np.array(counts) > 0, dims="primary")
    is_measured = xr.DataArray(rng.random((2, len(counts))) < 0.5, dims=("total", "primary"))
    keeps_stock, keeps_grade = is_measured | ~has_lots
    ore = xr.DataArray(np.repeat(np.arange(len(counts)), counts), dims="opening")
    of_ore = case.stock_grade.isel(primary=ore).drop_vars("primary")
    own = of_ore + spread * xr.DataArray(rng.uniform(-0.3, 0.3, size), dims="opening")
    is_blank = keeps_grade[ore] & (rng.random(size) < 0.3)
    case["opening_grade"] = own.where(~is_blank)
    case["stock"] = case.stock.where(keeps_stock)
    case["stock_grade"] = case.stock_grade.where(keeps_grade)


def _lots_of(case, ore):
    if "opening" not in case.dims:
        return ["stock"]
    return case.opening_origin.values[case.opening_primary.values == ore].tolist() or ["stock"]


def _impose_at_random(case, rng, time):
    records = {}
    for _ in range(2):
        p, j, t = (rng.integers(case.sizes[dim]) for dim in ("primary", "product", time))
        if "primary_family" in case and case.primary_family[p] != case.product_family[j]:
            continue
        origin = rng.choice([*_lots_of(case, case.primary.values[p]), *case[time].values[: t + 1]])
        flow = (case.primary.values[p], origin, case["product"].values[j], case[time].values[t])
        records[flow] = float(rng.integers(0, 8))
    for position, field in enumerate(("primary", "origin", "product", "period")):
        case[f"imposed_{field}"] = ("imposed", np.array([r[position] for r in records], dtype=str))
    case["imposed_mass"] = ("imposed", list(records.values()))
