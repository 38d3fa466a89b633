"""The names that format 3 took stay the user's own in what was made before it."""

import pytest
import xarray as xr
from cases import two_ores

import linoplan
from linoplan import InputError

pytestmark = pytest.mark.filterwarnings("ignore::linoplan.LinoplanWarning")
FORMS = ["case.nc", "case.xlsx", "case"]
THEIRS = {
    "opening_mass": ("opening", [1.0, -2.0]),
    "opening_origin": ("opening", [3.0, 4.0]),
    "opening_cost": ("primary", [5.0, 7.0]),
    "opening_grade": ("primary", ["high", "low"]),
    "ship_waited": ("product", ["yes"]),
}
MARGIN = 2 * 100 * 2.0


def priced():
    return two_ores(periods=2, price=2.0)


def marked(version):
    case = priced().assign(THEIRS).assign_coords(opening=["north", "south"])
    return case.assign_attrs(format_version=version)


def through(case, path):
    linoplan.save(case, path)
    return linoplan.load(path)


def margin_of(plan):
    return pytest.approx(plan["margin"].sum().item())


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("name", FORMS)
def test_a_marked_case_keeps_them(tmp_path, name, version):
    case = through(marked(version), tmp_path / name)
    xr.testing.assert_identical(case, marked(version))
    assert margin_of(linoplan.solve(case)) == MARGIN


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize(
    "own", [{"opening": ("primary", [1.0, 2.0])}, {"width": ("opening", [1.0, 2.0, 3.0])}]
)
def test_an_own_variable_or_dimension_named_opening(tmp_path, name, own):
    case = priced().assign(own)
    xr.testing.assert_identical(through(case, tmp_path / name), case)
    assert margin_of(linoplan.solve(case)) == MARGIN


@pytest.mark.parametrize("of_format_2", [{}, {"max_stock": 500.0}])
def test_unmarked_tables_keep_own_data_columns_and_sheets(tmp_path, of_format_2):
    linoplan.save(priced().assign(of_format_2), tmp_path)
    (tmp_path / "own_data.csv").write_text("Item,Value,opening\nopening_mass,5,north\n")
    (tmp_path / "products.csv").write_text("Product,opening_cost,ship_waited\nA,9,no\n")
    (tmp_path / "opening_lots.csv").write_text("Lot,Auction,Bid\nL1,May,5\n")
    (tmp_path / "opening.csv").write_text("Gate,Hour\nN,5\n")
    plan = linoplan.solve(linoplan.load(tmp_path))
    assert margin_of(plan) == MARGIN
    assert plan.case["opening_mass"].sel(opening="north") == 5
    assert plan.case["ship_waited"].item() == "no"
    assert sum("was not read" in warning for warning in plan.warnings) == 2


def test_saving_into_a_folder_never_loses_an_own_table_of_that_name(tmp_path):
    own = tmp_path / "opening_lots.csv"
    own.write_text("Lot,Auction\nL1,May\n")
    linoplan.save(priced(), tmp_path)
    with_lot = priced().assign(opening_primary="rich", opening_origin="old", opening_mass=100.0)
    with pytest.raises(InputError, match="would be lost"):
        linoplan.save(with_lot, tmp_path)
    assert own.read_text() == "Lot,Auction\nL1,May\n"

    linoplan.save(with_lot, tmp_path, language="pt")
    xr.testing.assert_identical(linoplan.load(tmp_path), with_lot)


def test_marked_tables_read_no_lots_and_no_wait(tmp_path):
    linoplan.save(priced().assign_attrs(format_version=2), tmp_path)
    (tmp_path / "opening_lots.csv").write_text("Ore,Lot,Mass,Cost\nrich,a,100,1\n")
    (tmp_path / "ships.csv").write_text("Ship,Product,Cargo,Demurrage,Waited\nS,A,0,1,3\n")
    plan = linoplan.solve(linoplan.load(tmp_path))
    assert margin_of(plan) == MARGIN
    assert sum("newer than the format" in warning for warning in plan.warnings) == 2


@pytest.mark.parametrize("name", ["opening_stock", "opening_masses", "ship_wait"])
def test_a_name_that_resembles_one_only_warns(name):
    (warning,) = linoplan.check(priced().assign({name: 1.0})).warnings
    assert warning.startswith(name)


def test_a_roll_merges_the_lots_of_a_case_that_cannot_hold_them():
    roll = linoplan.roll_forward(linoplan.solve(marked(2)), add=0)
    assert any("carried as one stock" in note for note in roll.notes)
    xr.testing.assert_identical(roll.case[list(THEIRS)], marked(2)[list(THEIRS)])
    assert roll.case["stock"].values.tolist() == pytest.approx([50, 50])
    assert margin_of(linoplan.solve(roll.case)) == MARGIN / 2


RULES = """
from linoplan import Input
INPUTS = [
    Input("opening_mass", "opening", "mass"),
    Input("opening_origin", "primary", "label", names="opening"),
    Input("opening_cost", "primary", "number", default=1.0),
    Input("ship_waited", "product", "flag"),
]
def add_rules(problem, case):
    assert case["opening_cost"].values.tolist() == [1, 1]
    assert case["opening_mass"].sel(opening="north") == 10
    problem.add_rule("gates", problem.total("opening"), at_most=case["opening_mass"])
"""


@pytest.fixture
def rules(tmp_path):
    (tmp_path / "rules.py").write_text(RULES)
    return tmp_path / "rules.py"


def gated():
    case = priced().assign_coords(opening=["north", "south"])
    return case.assign(
        opening_mass=("opening", [10.0, 20.0]), opening_origin=("primary", ["north", "south"])
    )


@pytest.mark.parametrize("mark", [{}, {"format_version": 2}])
def test_rules_may_declare_them(tmp_path, rules, mark):
    plan = linoplan.solve(gated().assign_attrs(mark), rules=rules)
    assert plan["used"].sum("quarter").values.tolist() == pytest.approx([10, 20])
    assert plan.warnings == []
    assert plan["marginal_opening_mass"].sel(opening="north") < 0
    plan.save(tmp_path / "plan.nc")
    stored = linoplan.load_plan(tmp_path / "plan.nc")
    assert margin_of(stored) == 60

    roll = linoplan.roll_forward(stored, add=0)
    assert any("carried as one stock" in note for note in roll.notes)
    assert linoplan.solve(roll.case, rules=rules)["used"].sum() == pytest.approx(30)


def test_a_scenario_edits_a_declared_input(rules):
    steps = [{"scale": "opening_mass", "by": 2, "where": {"opening": "south"}}]
    changed = linoplan.apply_scenarios(gated(), {"more": steps}, rules=rules)["more"]
    assert changed["opening_mass"].values.tolist() == [10, 40]


def test_a_declared_input_is_checked_under_its_own_name(rules):
    with pytest.raises(InputError) as error:
        linoplan.check(gated().assign(opening_mass=("opening", [10.0, -1.0])), rules=rules)
    (finding,) = error.value.findings
    assert (finding.variable, finding.labels) == ("opening_mass", {"opening": "south"})


def test_rules_cannot_declare_them_beside_opening_lots(rules):
    case = priced().assign(opening_primary="rich", opening_origin="old", opening_mass=100.0)
    with pytest.raises(InputError, match="opening_mass: is taken"):
        linoplan.check(case, rules=rules)
