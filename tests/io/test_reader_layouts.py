"""Long and transposed tables give the same case."""

import pandas as pd
import pytest
import xarray as xr
from clean_tables import (
    CLEAN,
    cell_warnings,
    cells,
    place,
    refusal,
)


def frame(sheet):
    header, *rows = cells(CLEAN[sheet])
    padded = [row + [None] * (len(header) - len(row)) for row in rows]
    return pd.DataFrame(padded, columns=header)


def rows_of(table):
    with_none_for_nan = table.astype(object).where(table.notna(), None)
    return [list(table.columns), *with_none_for_nan.values.tolist()]


ACROSS = {
    **dict.fromkeys(["Production", "Production costs", "Demand", "Terminals"], (1, "Month")),
    "Stock grades": (1, "Parameter"),
    "Production grades": (2, "Parameter"),
    "Sales terms": (2, "Month"),
    "Specifications": (3, "Parameter"),
    "Blend matrix": (1, "Product"),
    "Logistics": (1, "Month"),
    "Primaries": (1, "Item"),
    "Ships": (1, "Item"),
}
"""For each sheet, how many key columns it has, and what its other headings are."""


@pytest.mark.parametrize("sheet", ACROSS)
def test_a_long_table_and_each_of_its_pivots_give_the_same_case(load, sheet):
    key_count, across = ACROSS[sheet]
    wide = frame(sheet)
    clean = load({})
    keys = [*wide.columns[:key_count], across]
    long = wide.melt(keys[:-1], var_name=across, value_name="Value").dropna(ignore_index=True)
    if sheet == "Primaries":
        long = long.sort_values("Item", ascending=False, kind="stable")
    layouts = [long, long.reset_index(names=""), long[long.columns[::-1]]]
    if across != "Item":
        for key in keys:
            others = [other for other in keys if other != key]
            layouts.append(long.pivot(index=others, columns=key, values="Value").reset_index())
    for table in layouts:
        case = load({sheet: rows_of(table)})
        xr.testing.assert_identical(case, clean)
        assert not cell_warnings(case)


@pytest.mark.parametrize("sheet", [name for name in CLEAN if name != "Own data"])
def test_a_transposed_table_gives_the_same_case(load, sheet):
    turned = [list(column) for column in zip(*rows_of(frame(sheet)), strict=True)]
    xr.testing.assert_identical(load({sheet: [["Plan"], *turned]}), load({}))


def test_a_long_table_in_portuguese_with_several_variables(load, form):
    rows = ["Produto,Data,Demanda (kt),Preço", "Prem,jan/27,80,110", "Std,fev/27,121,"]
    case = load({"Demand": "\n".join(rows), "Sales terms": None})
    assert case.demand.sel(product="Std", month="Feb") == 121
    assert case.price.sel(product="Prem", month="Jan") == 110
    message = refusal(load, {"Demand": "\n".join(rows)})
    assert f"also given at {place(form, 'Demand', 2, 4)}" in message


@pytest.mark.parametrize(
    ("demand", "at"),
    [
        ("Product,Month,Demand\nPrem,Jan,1\nStd,Feb,-4", (3, 3)),
        ("Month,Prem,Std\nJan,1,2\nFeb,-4,2", (3, 2)),
        ("Product,Prem,Std\nJan,1,-4\nFeb,1,2", (2, 3)),
        ("Product,Prem,Std\nJan,1,2\nMay,1,2", (3, 1)),
        ("Product,Month,Demand\nPrem,Jan,1\nPrem,Jan,2", (3, 1)),
        ("Product,Month,Demand\nPrem,Jan,1\nStd,,2", (3, 2)),
        ("Product,Month,Revenue\nPrem,Jan,1", (1, 3)),
    ],
)
def test_an_error_names_the_original_cell_in_any_layout(load, form, demand, at):
    assert f"{place(form, 'Demand', *at)}: " in refusal(load, {"Demand": demand})
