"""Each file of models/ against an answer found without a solver."""

import itertools
import runpy
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest
from pytest import approx

import linoplan

RULES_FILES = [
    "customers",
    "two_ports",
    "corridor",
    "wilke_reimer",
    "chanda_dagdelen",
    "costa",
    "moraes",
]


@pytest.fixture
def model(root):
    """Loads a file of models/ by name."""
    return lambda name: SimpleNamespace(**runpy.run_path(str(root / f"models/{name}.py")))


def grid(*ranges):
    """Every combination of the values, one in each row."""
    return np.array(list(itertools.product(*ranges)), dtype=float)


def corners(planes):
    """Every point where as many of the planes a·x = b meet as there are variables.

    A piecewise linear optimum lies on one, if the planes include its limits and its kinks.
    """
    planes = np.array([[*a, b] for a, b in planes], dtype=float)
    chosen = planes[list(itertools.combinations(range(len(planes)), planes.shape[1] - 1))]
    chosen = chosen[np.abs(np.linalg.det(chosen[..., :-1])) > 1e-9]
    return np.linalg.solve(chosen[..., :-1], chosen[..., -1:])[..., 0]


def box(lower, upper):
    """The planes of the bounds lower ≤ x ≤ upper."""
    planes = []
    for axis, low, high in zip(np.eye(len(upper)), lower, upper, strict=True):
        planes += [(axis, low), (axis, high)]
    return planes


def within(values, lower, upper):
    """By point: whether all its values are between the bounds."""
    inside = (values >= np.asarray(lower) - 1e-7) & (values <= np.asarray(upper) + 1e-7)
    return inside.all(axis=1) if inside.ndim > 1 else inside


def two_sided(deviation, under, over):
    """The cost of a deviation, with one weight for each side."""
    return under * np.maximum(0, -deviation) + over * np.maximum(0, deviation)


@pytest.mark.parametrize("name", ["quarterly", "monthly", *RULES_FILES])
def test_a_model_runs_as_a_script(root, capsys, name):
    runpy.run_path(str(root / f"models/{name}.py"), run_name="__main__")
    assert len(capsys.readouterr().out.splitlines()) >= 3


@pytest.mark.parametrize("name", RULES_FILES)
def test_a_model_is_a_rules_file(root, model, run, name):
    linoplan.save(model(name).case(), "case.xlsx")
    result = run("solve", "case.xlsx", "--rules", root / f"models/{name}.py", "-o", "plan.nc")
    assert "not a linoplan variable" not in result.output
    assert linoplan.load_plan("plan.nc").objective == approx(model(name).solve().objective)


def test_customers_go_from_workbook_to_report(root, run, tmp_path):
    rules = ("--rules", root / "models/customers.py")
    run("convert", root / "inputs/customers", "case.xlsx")
    run("convert", "case.xlsx", "back")
    assert linoplan.load("back").identical(linoplan.load(root / "inputs/customers"))
    for report in ("r.html", "r.xlsx"):
        run("solve", "case.xlsx", *rules, "-o", "plan.nc", "--report", report)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    book = str([list(sheet.values) for sheet in openpyxl.load_workbook("r.xlsx")])
    for text in (page, book, run("explain", "plan.nc", *rules).output):
        assert "North Steel takes at most 100 kt in Q2" in text and "customer quota" in text
    assert "customer_sales" in page and "customer_sales" in book


def test_customers(model):
    customers = model("customers")
    plan = customers.solve()
    # Q1 has 130 kt: Fines gets its contract's 55, then the dearest shortfall is filled first.
    # Q2 has ore to spare, and North Steel's quota leaves its cheaper product 10 kt short.
    assert plan["shortfall"].transpose("product", ...).values == approx(
        np.array([[0, 0], [35, 10], [5, 0]])
    )
    # All of Q1's ore is sold, and it holds a little more Fe than the targets ask for.
    off_target = abs(60 * 68 + 70 * 62 - (60 * 65 + 15 * 66 + 55 * 64))
    assert plan.objective == approx(45 * 50 + 5 * 40 + off_target)
    case = customers.case()
    case.customer_quota.loc["North Steel", "Q2"] += 1
    change = linoplan.solve(case, rules=customers.add_rules).objective - plan.objective
    assert plan["marginal_customer_quota"].loc["North Steel", "Q2"].item() == approx(change)
    assert change == approx(-50)


def test_two_ports(model):
    plan = model("two_ports").solve()
    # North is cheaper for both, and most so for sinter feed. In Q2 the ports are 10 kt short.
    assert plan["port_throughput"].values == approx(np.array([[90, 90], [40, 60]]))
    assert plan["shortfall"].values == approx(np.array([[0, 10], [0, 0]]))
    freight = [[80 * 12 + 10 * 14, 90 * 12], [40 * 16, 60 * 16]]
    assert plan["freight_paid"].values == approx(1000 * np.array(freight))
    assert plan["marginal_berth_capacity"].sel(port="North", quarter="Q1") == approx(-2000)


def test_a_product_that_no_port_serves_is_named_in_a_conflict(model):
    two_ports = model("two_ports")
    case = two_ports.case().assign(min_delivery=10)
    case["port_freight"] = case.port_freight.where(case["product"] != "Pellet feed")
    with pytest.raises(linoplan.InfeasibleError, match="your added rule exports at Pellet feed"):
        linoplan.solve(case, rules=two_ports.add_rules)


def test_two_ports_go_from_workbook_to_report_replan_and_sweep(root, run, tmp_path):
    rules = ("--rules", root / "models/two_ports.py")
    scenarios = root / "inputs/two_ports.yaml"
    run("convert", root / "inputs/two_ports", "case.xlsx")
    run("solve", "case.xlsx", *rules, "-o", "plan.nc", "--report", "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "port_throughput" in page and "exports at most" in page

    dredged = ("--scenarios", scenarios, "--scenario", "North dredged [40]")
    run("replan", "plan.nc", "case.xlsx", *dredged, "--shipped", "Q1", *rules, "-o", "new.nc")
    north = linoplan.load_plan("new.nc")["port_throughput"].sel(port="North")
    assert north.values == approx([90, 130])

    run("sweep", "case.xlsx", scenarios, *rules, "-o", "sweep.nc")
    north = linoplan.load_sweep("sweep.nc")["port_throughput"].sel(port="North", quarter="Q1")
    assert north.values == approx([90, 100, 130, 90])


def test_quarterly(model):
    # Hematite and itabirite in Q1, then in Q2.
    planes = [
        *box([0] * 4, [40, 70, 40, 70]),
        ([1, 0, 1, 0], 60),
        ([1, 1, 0, 0], 100),
        ([0, 0, 1, 1], 80),
    ]
    planes += [([68 - v, 62 - v, 0, 0], 0) for v in (64, 65, 66)]
    planes += [([0, 0, 68 - v, 62 - v], 0) for v in (64, 65, 66)]
    x = corners(planes)
    rich, poor = x[:, ::2], x[:, 1::2]
    ok = (
        within(x, 0, [40, 70, 40, 70])
        & within(rich.sum(axis=1), 0, 60)
        & within(rich + poor, 0, [100, 80])
    )

    def off(value):
        return rich * (68 - value) + poor * (62 - value)

    grades = 2 * (abs(off(65)) + np.maximum(0, off(66)) + np.maximum(0, -off(64)))
    cost = (grades + 50 * ([100, 80] - rich - poor)).sum(axis=1)
    assert model("quarterly").solve().objective == approx(cost[ok].min())


def test_monthly(model):
    trains = grid(*[range(7)] * 6).reshape(-1, 2, 3)
    rich, poor = 13 * trains[:, 0], 13 * trains[:, 1]
    railed = rich + poor
    demand = np.array([20, 30, 20])
    made = within(rich.cumsum(axis=1), 0, [30, 60, 90])
    made &= within(poor.cumsum(axis=1), 0, [50, 100, 150])
    best = np.inf
    for aurora, boreas in itertools.product(range(2), range(3)):
        aboard = 52 * np.eye(3)[aurora] + 65 * np.eye(3)[boreas]
        ok = (
            made
            & within(railed, 13, 80)
            & within(railed - aboard, 0, demand)
            & (aboard <= 70).all()
        )
        # A month's blends can all be given one grade, and no other split does better.
        cost = (3 * abs(rich - poor) + 10 * (demand - railed + aboard)).sum(axis=1)
        best = min(best, cost[ok].min(initial=np.inf) + 40 * aurora + 25 * boreas)
    plan = model("monthly").solve()
    assert (plan.status, plan.objective) == ("optimal", approx(best))


def test_corridor(model):
    east = np.array([1, 1, 0])
    west = np.array([0, 0, 1])
    grade = np.array([2, 1, -4])  # each ore's distance from the target
    limits = [(east, 50), (east, 40), (west, 80), (west, 60), (east + west, 100), (grade, 0)]
    x = corners([*box([0] * 3, [100] * 3), *limits])
    ok = (
        within(x, 0, 100)
        & within(x @ east, 0, 50)
        & within(x @ west, 0, 80)
        & within(x.sum(axis=1), 0, 100)
    )
    overtime = np.maximum(0, x @ east - 40) + np.maximum(0, x @ west - 60)
    cost = abs(x @ grade) + 2 * overtime + 10_000 * (100 - x.sum(axis=1))
    plan = model("corridor").solve()
    assert plan.objective == approx(cost[ok].min())
    assert plan["corridor_load"].sel(corridor="East").item() == approx(50)


def test_wilke_and_reimer(model):
    paper = model("wilke_reimer")
    blocks = paper.BLOCKS.fillna(0)
    ore = (blocks.kind == "ore").to_numpy(float)
    rows = [
        (ore * (blocks.Fe - paper.UPPER), -np.inf, 0),
        (ore * (blocks.Fe - paper.LOWER), 0, np.inf),
        (ore, 0, paper.PLANT_FEED),
        (1 - ore, paper.LEAST_WASTE, np.inf),
        (1 - ore - paper.RATIO * ore, 0, 0),
        (blocks.loading, 0, paper.LOADING_TIME),
        (blocks.haulage, 0, paper.HAULAGE_TIME),
    ]
    planes = box([0] * 4, blocks.mass)
    for terms, least, most in rows:
        planes += [(terms, limit) for limit in {least, most} if np.isfinite(limit)]
    x = corners(planes)
    ok = within(x, 0, blocks.mass)
    for terms, least, most in rows:
        ok &= within(x @ np.array(terms), least, most)
    assert -paper.solve().objective == approx((x[ok] @ blocks.value).max())


def goal_cost(paper, grades, x):
    """The penalties that Chanda and Dagdelen share with Costa; infinite outside the limits."""
    total = x.sum(axis=1)
    cost = two_sided(total - paper.GOAL, paper.UNDER, paper.OVER)
    ok = within(total, paper.LEAST, paper.MOST)
    for name, spec in paper.SPEC.iterrows():
        content = x @ grades[name].to_numpy()
        cost += two_sided(content - spec.target * total, spec.under, spec.over)
        ok &= within(content, spec.lower * total, spec.upper * total)
    return np.where(ok, cost, np.inf)


def test_chanda_and_dagdelen(model):
    paper = model("chanda_dagdelen")
    planes = box([0] * 3, paper.BLOCKS.mass)
    planes += [([1, 1, 1], mass) for mass in (paper.LEAST, paper.GOAL, paper.MOST)]
    for name, spec in paper.SPEC.iterrows():
        planes += [
            (paper.BLOCKS[name] - level, 0) for level in (spec.target, spec.lower, spec.upper)
        ]
    x = corners(planes)
    x = x[within(x, 0, paper.BLOCKS.mass)]
    assert -paper.solve().objective == approx(
        (x @ paper.BLOCKS.value - goal_cost(paper, paper.BLOCKS, x)).max()
    )


def test_costa(model):
    paper = model("costa")
    x = paper.BUCKET * grid(*[range(11)] * 3)
    x = x[within(x, paper.FACES.least, paper.FACES.most)]
    assert paper.solve().objective == approx(goal_cost(paper, paper.FACES, x).min())


def test_moraes(model):
    paper = model("moraes")
    mass = paper.PILES.mass.to_numpy(float)
    grade = paper.PILES.Fe.to_numpy()
    # By position in PILES: the first of each pair has to be cleared before the second is touched.
    order = [(0, 1), (1, 2), (4, 5)]
    starts_in_a = [0, 2, 3]
    limits = {limit for low, high, _, _ in paper.TIERS.values() for limit in (low, high)}
    kinks = [(grade - limit, 0) for limit in limits]
    best = np.inf
    for used in grid(*[(0, 1)] * 6):
        lower = used.copy()  # (2.54): a pile that is used gives at least one unit
        for first, then in order:
            if used[then]:
                lower[first] = mass[first]
        lower[4] = 2
        upper = used * mass
        if (lower > upper).any() or used[starts_in_a].sum() > paper.MOST_RUNS:
            continue
        x = corners([*box(lower, upper), (np.ones(6), paper.GOAL), *kinks])
        x = x[within(x, lower, upper)]
        cost = two_sided(x.sum(axis=1) - paper.GOAL, paper.UNDER, paper.OVER) + (upper - x).sum(
            axis=1
        )
        for low, high, below, above in paper.TIERS.values():
            cost += two_sided(x @ (grade - low), below, 0) + two_sided(x @ (grade - high), 0, above)
        best = min(best, cost.min())
    assert paper.solve().objective == approx(best)
