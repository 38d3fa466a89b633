"""Fills, valid ranges, packing and units, in a file and in memory."""

import subprocess
import sys

import netCDF4
import numpy as np
import pytest
import xarray as xr
from cases import NAN, two_ores

import linoplan
from linoplan import edit

FILL, RANGE = "default fill", "is outside"
OPENERS = {
    "file": linoplan.load,
    "decoded": xr.load_dataset,
    "undecoded": lambda path: xr.load_dataset(path, mask_and_scale=False),
}


def with_cost(path, kind, cells, attrs):
    """A file whose `holding_cost` holds exactly these cells. None is never written."""
    two_ores().to_netcdf(path)
    with netCDF4.Dataset(path, "a") as root:
        attrs = dict(attrs)
        fill = attrs.pop("_FillValue", None)
        cost = root.createVariable("holding_cost", kind, ("primary",), fill_value=fill)
        cost.set_auto_maskandscale(False)
        cost.setncatts(attrs)
        for i, cell in enumerate(cells):
            if cell is not None:
                cost[i] = cell
    return path


def understood(case, name="holding_cost"):
    return edit.set_value(case, "money_weight", 1)[name].values


@pytest.mark.parametrize("opener", OPENERS)
@pytest.mark.parametrize(
    ("kind", "cells", "attrs", "values", "warning"),
    [
        ("i2", [35, None], {"scale_factor": 0.01}, [0.35, NAN], FILL),
        ("i2", [35, None], {"scale_factor": np.float32(0.1), "add_offset": 2}, [5.5, NAN], FILL),
        ("i4", [3, None], {}, [3, NAN], FILL),
        ("u2", [3, None], {}, [3, NAN], FILL),
        ("i8", [3, None], {}, [3, NAN], FILL),
        ("f4", [3, None], {}, [3, NAN], FILL),
        ("f8", [3, None], {"missing_value": -1.0}, [3, NAN], FILL),
        ("i2", [3, None], {"_FillValue": -1}, [3, NAN], ""),
        ("f4", [3, -999.9], {"missing_value": -999.9}, [3, NAN], ""),
        ("f8", [3, -999], {"missing_value": "-999"}, [3, NAN], ""),
        ("f8", [3, -9], {"valid_min": 0.0}, [3, NAN], RANGE),
        ("f4", [3.3, 9], {"valid_max": 3.3}, [3.3, NAN], RANGE),
        ("f8", [3, 4], {"valid_range": [3.0, 4.0]}, [3, 4], ""),
        ("i2", [30, 41], {"scale_factor": 0.1, "valid_range": np.int16([0, 40])}, [3, NAN], RANGE),
        ("i2", [30, 41], {"scale_factor": 0.1, "valid_range": [0.0, 4.0]}, [3, NAN], RANGE),
        ("i2", [-1, 30], {"_FillValue": -1, "valid_min": np.int16(0)}, [NAN, 30], ""),
        ("i1", [-56, -1], {"_Unsigned": "true", "_FillValue": -1}, [200, NAN], ""),
        ("u1", [200, None], {"scale_factor": 0.1}, [20, 25.5], "fill for bytes"),
    ],
)
def test_the_conventions_hold_however_the_file_is_opened(
    opener, kind, cells, attrs, values, warning, tmp_path
):
    case = OPENERS[opener](with_cost(tmp_path / "case.nc", kind, cells, attrs))
    np.testing.assert_allclose(understood(case), values, rtol=1e-6)
    said = [text for text in linoplan.check(case).warnings if text.startswith("holding_cost")]
    assert len([text for text in said if warning and warning in text]) == bool(warning)
    assert all("holding_cost[primary=poor]" in text for text in said if warning)
    assert warning or not any(FILL in text or RANGE in text for text in said)


def test_packed_values_are_the_decimals_that_were_meant():
    packed = ("primary", np.int16([35, -1]), {"scale_factor": 0.01, "missing_value": -1})
    np.testing.assert_array_equal(understood(two_ores(holding_cost=packed)), [0.35, NAN])


def test_a_packed_case_is_unpacked_once_however_often_it_is_saved(tmp_path):
    attrs = {"scale_factor": 0.5, "valid_range": np.int16([150, 250])}
    case = two_ores(stock=("primary", np.int16([200, 180]), attrs))
    for name in ("a.nc", "b.xlsx", "c", "d.nc"):
        linoplan.save(case, tmp_path / name)
        case = linoplan.load(tmp_path / name)
        assert case["stock"].values.tolist() == [100, 90]


def test_a_label_that_is_marked_missing_is_not_given():
    case = two_ores(primary_terminal=("primary", ["T", "NA"], {"missing_value": "NA"}))
    assert understood(case, "primary_terminal").tolist() == ["T", ""]


@pytest.mark.parametrize(
    "attrs", [{"scale_factor": "tenth"}, {"scale_factor": 0}, {"valid_range": [5, 1]}]
)
def test_an_attribute_that_cannot_be_applied_is_named(attrs):
    with pytest.raises(linoplan.InputError, match=f"stock: its attribute {next(iter(attrs))}"):
        linoplan.check(two_ores(stock=("primary", [1, 2], attrs)))
    linoplan.check(two_ores(colour=("primary", [1, 2], attrs)))


def test_a_valid_range_does_not_blank_an_edit():
    case = two_ores(stock=("primary", [100.0, 90.0], {"valid_max": 100.0}))
    assert understood(edit.set_value(case, "stock", 150), "stock").tolist() == [150, 150]


def test_an_edit_takes_masks_and_packing():
    masked = np.ma.masked_equal([3, -32767], -32767)
    packed = xr.DataArray([30, -1], dims="primary", attrs={"scale_factor": 0.1, "_FillValue": -1})
    for value in (masked, packed):
        case = edit.set_value(two_ores(), "holding_cost", value)
        np.testing.assert_array_equal(case["holding_cost"], [3, NAN])


def test_the_warning_is_in_the_language_of_the_check(tmp_path):
    case = linoplan.load(with_cost(tmp_path / "case.nc", "i2", [35, None], {"scale_factor": 0.01}))
    assert any("-327,67" in text for text in linoplan.check(case, language="pt").warnings)


class Quantity:
    """As much of pint's as xarray and linoplan use."""

    def __init__(self, magnitude, units):
        self.magnitude, self.units = np.asarray(magnitude, dtype=float), units
        self.shape, self.ndim = self.magnitude.shape, self.magnitude.ndim
        self.dtype = self.magnitude.dtype

    def __array__(self, dtype=None, copy=None):
        return self.magnitude

    def __array_function__(self, *_):
        return NotImplemented

    def __array_ufunc__(self, *_, **__):
        return NotImplemented


@pytest.mark.parametrize("unit", ["megametric_ton", "metric_ton", "kiloton", "knot"])
def test_a_quantity_in_another_unit_is_refused(unit):
    with pytest.raises(linoplan.InputError, match="stock: the unit"):
        linoplan.check(two_ores(stock=("primary", Quantity([1, 2], unit))))
    with pytest.raises(linoplan.InputError, match="stock: the unit"):
        edit.set_value(two_ores(), "stock", Quantity(1, unit), primary="rich")


def test_a_quantity_in_the_cases_unit_is_read():
    case = two_ores(stock=("primary", Quantity([60, 70], "kilometric_ton")))
    assert not linoplan.check(case).warnings
    assert understood(case, "stock").tolist() == [60, 70]


def in_units(case, **units):
    return case.assign({name: case[name].assign_attrs(units=u) for name, u in units.items()})


@pytest.mark.parametrize(
    ("units", "message"),
    [
        ({"demand": "Mt"}, "demand: the unit 'Mt' is not in the case's mass unit, kt"),
        ({"stock_grade": "%", "target": "ppm"}, "target: the unit 'ppm' differs from '%'"),
        ({"max_share": "1"}, "max_share: the unit '1' does not fit"),
        ({"price": "US$/wmt"}, "price: the unit 'US$/wmt' is not per"),
    ],
)
def test_a_unit_that_disagrees_is_named(units, message):
    with pytest.raises(linoplan.InputError) as error:
        linoplan.check(in_units(two_ores(max_share=80, price=5), **units))
    assert message in str(error.value)


def test_an_unusual_unit_that_only_one_variable_states_is_doubted():
    (warning,) = linoplan.check(in_units(two_ores(), stock_grade="ppm")).warnings
    assert warning.startswith("target: has no unit, and is taken to be in 'ppm'")


def test_a_rate_by_quarter_survives_the_split_into_months():
    monthly = linoplan.split(in_units(two_ores(), demand="kt/quarter"))
    assert not linoplan.check(monthly).warnings


def test_netcdf_works_without_xarrays_private_lock(tmp_path):
    script = (
        "import xarray.backends.netCDF4_ as backend\n"
        "lock = vars(backend).pop('NETCDF4_PYTHON_LOCK')\n"
        "import linoplan, linoplan.io.netcdf.library\n"
        "backend.NETCDF4_PYTHON_LOCK = lock\n"
        "linoplan.save(linoplan.examples.pfin4(), 'case.nc')\n"
        "assert linoplan.load('case.nc').identical(linoplan.examples.pfin4())\n"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


def test_a_yield_in_percent_is_read_as_under_such_a_heading():
    case = edit.add_process(two_ores(production_grade=65), "wash", yields={"rich": 0.58})
    percents = in_units(
        case.assign(process_yield=case["process_yield"] * 0 + 58), process_yield="%"
    )
    assert np.nanmax(understood(percents, "process_yield")) == 0.58
    warnings = linoplan.check(in_units(case, process_yield="%")).warnings
    assert any("0.58 is read as 0.58%" in text for text in warnings)
