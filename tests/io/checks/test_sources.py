"""A case is judged alike whether it comes from memory, NetCDF, a workbook or CSV tables."""

import csv
import random
import unicodedata

import numpy as np
import openpyxl
import pytest
import xarray as xr

import linoplan

ORES, PRODUCTS, QUARTERS = ["Itabirito fino", "Canga média"], ["Sínter", "Granulado"], ["Q1", "Q2"]
SPELLINGS = {
    "padded": lambda text: f"{text}   ",
    "indented": lambda text: f"\u00a0{text}\t",
    "marked": lambda text: f"\ufeff{text}\u200b",
    "separate accents": lambda text: unicodedata.normalize("NFD", text),
}
NEAR_SPELLINGS = SPELLINGS | {"capitals": str.upper}
UNITS = {
    "demand": [
        "kt",
        "1000 t",
        "kt/quarter",
        "kt quarter-1",
        "Mt",
        "t",
        "kt/year",
        "dmt",
        "%",
        "ft",
    ],
    "price": ["US$/t", "USD t-1", "R$/t", "US$/kt", "US$/dmt"],
    "terminal_capacity": ["kilotonnes", "Gg", "Mtpa", "US$"],
}


def parts():
    """Labels, and variables as lists, each of which may be given a blemish."""
    return {
        "primary": list(ORES),
        "product": list(PRODUCTS),
        "terminal": ["Pátio Sul", "Estação"],
        "primary_family": ["Minério", "Minério"],
        "primary_terminal": ["Pátio Sul", "Estação"],
        "product_family": ["Minério", "Minério"],
        "units": {},
    }


VALUES = {
    "demand": ("product", [[50.0, 60.0], [30.0, 20.0]]),
    "price": ("product", [[90.0, 91.0], [100.0, 101.0]]),
    "terminal_capacity": ("terminal", [[70.0, 70.0], [40.0, 40.0]]),
}


def in_memory(given, _folder=None):
    variables = {"stock": ("primary", [100.0, 80.0])}
    for name in ("primary_family", "primary_terminal", "product_family"):
        variables[name] = name.split("_")[0], given[name]
    for name, (dim, values) in VALUES.items():
        attrs = {"units": given["units"][name]} if name in given["units"] else {}
        variables[name] = (dim, "quarter"), values, attrs
    coords = {dim: given[dim] for dim in ("primary", "product", "terminal")}
    return xr.Dataset(variables, coords | {"quarter": QUARTERS}, {"money_unit": "US$/t"})


def in_netcdf(given, folder):
    in_memory(given).to_netcdf(folder / "case.nc")
    return linoplan.load(folder / "case.nc")


def tables(given):
    def across(name):
        unit = f" ({given['units'][name]})" if name in given["units"] else ""
        return [f"{quarter}{unit}" for quarter in QUARTERS]

    def rows(name, *item):
        dim, values = VALUES[name]
        return [[label, *item, *row] for label, row in zip(given[dim], values, strict=True)]

    ores = zip(
        given["primary"], given["primary_family"], given["primary_terminal"], [100, 80], strict=True
    )
    return {
        "Settings": [["Item", "Value"], ["Money unit", "US$/t"]],
        "Periods": [["Quarter"], *([quarter] for quarter in QUARTERS)],
        "Primaries": [["Primary", "primary_family", "primary_terminal", "stock"], *ores],
        "Products": [
            ["Product", "product_family"],
            *zip(given["product"], given["product_family"], strict=True),
        ],
        "Demand": [["Product", *across("demand")], *rows("demand")],
        "Sales terms": [["Product", "Item", *across("price")], *rows("price", "price")],
        "Terminals": [["Terminal", *across("terminal_capacity")], *rows("terminal_capacity")],
    }


def in_workbook(given, folder):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in tables(given).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(folder / "case.xlsx")
    return linoplan.load(folder / "case.xlsx")


def in_csv(given, folder):
    (folder / "case").mkdir()
    for name, rows in tables(given).items():
        with (folder / "case" / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)
    return linoplan.load(folder / "case")


def verdict(form, given, folder):
    """The problems and fixes, without their places; or else the case as it was understood."""
    try:
        case = form(given, folder)
        warnings = linoplan.check(case).warnings
    except linoplan.InputError as error:
        return {(f.problem.partition(" at ")[0], f.fix) for f in error.findings}
    linoplan.save(case, folder / "understood.nc")
    understood = linoplan.load(folder / "understood.nc")
    values = {name: np.asarray(understood[name]).tolist() for name in understood.variables}
    return values, len(warnings)


def blemished(seed):
    choose = random.Random(seed).choice
    given = parts()
    for _ in range(2):
        name = choose([name for name in given if name != "units"])
        ways = NEAR_SPELLINGS if name.endswith(("_terminal", "primary_family")) else SPELLINGS
        given[name][1] = ways[choose(list(ways))](given[name][1])
    if seed % 3:
        name = choose(list(UNITS))
        given["units"][name] = choose(UNITS[name])
    return given


@pytest.mark.parametrize("seed", range(18))
def test_one_blemish_has_one_verdict_in_every_form(seed, tmp_path):
    given = blemished(seed)
    found = verdict(in_memory, given, tmp_path)
    for form in (in_netcdf, in_workbook, in_csv):
        assert verdict(form, given, tmp_path) == found, form.__name__
    if not isinstance(found, set):
        assert found == verdict(in_memory, parts(), tmp_path)


@pytest.mark.parametrize(("name", "unit"), [(n, unit) for n in UNITS for unit in UNITS[n]])
def test_a_unit_is_judged_as_in_a_heading(name, unit, tmp_path):
    given = parts() | {"units": {name: unit}}
    found = verdict(in_memory, given, tmp_path)
    assert found == verdict(in_csv, given, tmp_path)
    agreeing = {"demand": 4, "price": 2, "terminal_capacity": 2}[name]
    assert isinstance(found, set) == (unit not in UNITS[name][:agreeing])


@pytest.mark.parametrize(
    ("typed", "advice"), [("<0.005", "such as 0.005."), ("n.d.", "Type 0 if none was detected")]
)
def test_an_assay_that_is_no_number_draws_advice_that_works_in_a_dataset_too(typed, advice):
    case = linoplan.examples.pfin4()
    assays = case["stock_grade"].astype(object)
    assays[0, 0] = typed
    with pytest.raises(linoplan.InputError, match=advice):
        linoplan.solve(case.assign(stock_grade=assays))
