"""Labels of a dataset: their spelling, one that was selected, and dates in a time zone."""

import unicodedata

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import two_ores

import linoplan
from linoplan import edit

NFD = unicodedata.normalize("NFD", "Minério")


def saved(case, folder):
    linoplan.save(case, folder / "saved.nc")
    return linoplan.load(folder / "saved.nc")


@pytest.mark.parametrize(
    "family",
    [
        NFD.encode(),
        "Minério".encode("cp1252"),
        "Minério".encode("utf-16"),
        "Minério   ".encode(),
        "Minério\0xy".encode(),
    ],
)
def test_characters_are_read_in_any_encoding_and_padding(family, tmp_path):
    case = two_ores(primary_family=["Minério".encode(), family], product_family="Minério")
    case.to_netcdf(tmp_path / "case.nc", format="NETCDF3_CLASSIC")
    for read in (linoplan.load(tmp_path / "case.nc"), saved(case, tmp_path)):
        assert read["primary_family"].values.tolist() == ["Minério", "Minério"]


def test_text_in_an_encoding_that_the_file_denies_is_refused_with_its_cause(tmp_path):
    two_ores(market=["São".encode("cp1252")]).to_netcdf(tmp_path / "case.nc")
    with netCDF4.Dataset(tmp_path / "case.nc", "a") as root:
        root["market"].setncattr("_Encoding", "utf-8")
    with pytest.raises(linoplan.InputError, match="not UTF-8: 'São'"):
        linoplan.load(tmp_path / "case.nc")


def test_a_blank_label_is_not_given(tmp_path):
    case = two_ores(primary_terminal=["TC1", "   "]).assign_coords(terminal=["TC1 "])
    assert saved(case, tmp_path)["primary_terminal"].values.tolist() == ["TC1", ""]


def test_labels_that_differ_only_in_padding_or_accents_are_refused():
    with pytest.raises(linoplan.InputError, match="primary: 'Minério' is given 2 times"):
        linoplan.check(two_ores().assign_coords(primary=["Minério ", NFD]))


def test_families_that_each_have_ores_and_products_stay_apart(tmp_path):
    case = two_ores(1, 2, primary_family=["a", "A"], product_family=["A", "a"])
    assert saved(case, tmp_path).identical(case)


def test_edits_and_own_variables_follow_a_trimmed_label():
    case = two_ores(best=("product", ["rich "])).assign_coords(primary=["rich ", NFD])
    case = edit.set_value(case, "stock", {"rich ": 7, "Minério": 8})
    assert case["stock"].to_series().to_dict() == {"rich": 7, "Minério": 8}
    assert case["best"].item() == "rich"


@pytest.mark.filterwarnings("ignore::linoplan.LinoplanWarning")
def test_a_plan_stored_with_blemishes_opens_whole(tmp_path):
    plan = linoplan.solve(two_ores(primary_terminal=["T", "U"], terminal_capacity=80))
    old = {"rich": "ore ", "poor": "ore", "A": NFD, "T": "T ", "U": "T", "Q1": " Q1"}

    def as_it_was(dataset):
        for name, variable in dict(dataset.variables).items():
            if variable.dtype.kind == "U":
                texts = [old.get(text, text) for text in variable.values.tolist()]
                dataset = dataset.assign({name: (variable.dims, texts)})
        return dataset

    case = as_it_was(plan.case)
    case["stock_grade"].attrs = {"valid_max": 65.0}
    case["demand"].attrs = {"units": "Mt"}
    as_it_was(plan.dataset).to_netcdf(tmp_path / "plan.nc")
    case.to_netcdf(tmp_path / "plan.nc", mode="a", group="inputs")
    linoplan.load_plan(tmp_path / "plan.nc").save(tmp_path / "again.nc")
    again = linoplan.load_plan(tmp_path / "again.nc")
    assert again.case.identical(case)
    assert sorted(again.flows["primary"]) == ["ore", "ore "]
    assert again["terminal_load"].sizes["terminal"] == 2
    again.report(tmp_path / "report.xlsx")
    assert linoplan.load(tmp_path / "plan.nc")["product"].item() == "Minério"


def washing():
    case = edit.add_primary(two_ores(stock=[0, 200]), "washed", production_grade=65)
    case = edit.add_process(case, "wash", feed="poor", yields={"washed": 0.8}, capacity=50)
    return edit.add_process(case, "jig", feed="poor", yields={"washed": 0.5}, capacity=70)


def test_one_selected_process_is_as_a_list_of_it(tmp_path):
    one, listed = washing().sel(process="wash"), washing().sel(process=["wash"])
    xr.testing.assert_equal(saved(one, tmp_path), listed)
    assert linoplan.solve(one)["feed"].sum() == pytest.approx(50)


def test_one_selected_terminal_lends_no_capacity_to_others():
    case = two_ores(primary_terminal=["E", "W"], terminal_capacity=("terminal", [10, 90]))
    case = case.assign_coords(terminal=["E", "W"])
    for selected in ("E", ["E"]):
        with pytest.raises(linoplan.InputError, match="unknown terminal 'W'"):
            linoplan.check(case.sel(terminal=selected))


def test_one_selected_parameter_is_as_a_list_of_it(pfin4, tmp_path):
    one = saved(pfin4.sel(parameter="Fe"), tmp_path)
    listed = pfin4.sel(parameter=["Fe"])
    xr.testing.assert_equal(one.transpose(*listed.dims), listed.transpose(*listed.dims))


@pytest.mark.parametrize("zone", ["Australia/Perth", "America/Sao_Paulo"])
def test_dates_in_a_time_zone_keep_their_local_date(zone):
    days = pd.date_range("2027-01-01", periods=2, freq="QS", tz=zone)
    case = two_ores(2).assign_coords(quarter=days)
    case = edit.set_value(case, "demand", pd.Series([5, 6], days))
    case = edit.set_value(case, "demand", 7, quarter=days[1])
    assert case["demand"].to_series().to_dict() == {"2027-01-01": 5, "2027-04-01": 7}


@pytest.mark.parametrize("opener", [linoplan.load, xr.load_dataset])
def test_a_files_dates_keep_the_zone_of_their_units(opener, tmp_path):
    days = ("quarter", [0, 90], {"units": "days since 2027-01-01 00:00:00 +08:00"})
    two_ores(2).assign_coords(quarter=days).to_netcdf(tmp_path / "case.nc")
    labels = saved(opener(tmp_path / "case.nc"), tmp_path)["quarter"].values
    assert labels.tolist() == ["2027-01-01", "2027-04-01"]


def with_levels(*names):
    index = pd.MultiIndex.from_tuples([("export", "fines")], names=names)
    coords = xr.Coordinates.from_pandas_multiindex(index, "product")
    return two_ores().drop_vars("product").assign_coords(coords)


def test_a_level_with_the_name_of_an_input_is_refused_with_advice_that_works():
    with pytest.raises(linoplan.InputError, match=r"product: .* level 'market'.*reset_index"):
        linoplan.check(with_levels("market", "size"))
    linoplan.check(
        with_levels("market", "size").reset_index("product").assign_coords(product=["A"])
    )
    linoplan.check(with_levels("region", "size"))


def test_the_choices_of_a_closed_list_are_in_the_messages_language():
    case = two_ores(price_basis=np.array("molhada"), transport="navio", demand_priority="XX")
    with pytest.raises(linoplan.InputError) as error:
        linoplan.check(case, language="pt")
    for choices in ("Úmida ou Seca", "Ferroviário ou Rodoviário", "CR ou MC"):
        assert choices in str(error.value)


@pytest.mark.parametrize("text", ["#N/A", "#REF!", "#N/D", "Err:502"])
def test_a_spreadsheets_error_is_no_label(text):
    with pytest.raises(linoplan.InputError) as error:
        linoplan.check(two_ores(primary_family=["", text]))
    assert f"primary_family[primary=poor]: holds the error {text}" in str(error.value)
    linoplan.check(two_ores().assign_coords(primary=["#1", "Pit: north"]))


def test_one_selected_label_of_an_own_dimension_is_as_a_list_of_it():
    def rules(_problem, case):
        assert case["customer"].values.tolist() == ["north"]

    rules.INPUTS = [linoplan.Input("quota", "customer", "mass")]
    case = two_ores(quota=("customer", [5, 6])).assign_coords(customer=["north", "south"])
    linoplan.build(case.sel(customer="north"), rules=rules)
