"""The model written out in plain loops, sharing no code with linoplan."""

import itertools
import math
import re
from collections import defaultdict

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

CLASS_VALUE = {"IR": 0.1, "PI": 1, "IM": 3, "MI": 10, "CR": 30, "MC": 100}


class Reference:
    def __init__(self, case):
        self.case = case
        self.time = next(d for d in ("quarter", "month", "week", "period") if d in case.dims)
        self.labels = {dim: case[dim].values.tolist() for dim in case.dims}
        self.labels.setdefault("parameter", [])
        self.per_tonne = 1000 if case.attrs.get("money_unit", "").endswith("/t") else 1
        self.data = {name: (v.dims, v.values) for name, v in case.data_vars.items()}
        self.periods = self.labels[self.time]
        self.rows, self.integers = [], set()
        self.goals = defaultdict(lambda: defaultdict(float))
        self.columns = {}
        self.flows = list(self.list_flows())
        self.add_ore_rules()
        self.add_logistics()
        for product in self.labels["product"]:
            self.add_product(product)

    def get(self, name, default=None, **at):
        if name not in self.data:
            return default
        dims, values = self.data[name]
        at[self.time] = at.get("time")
        value = values[tuple(self.labels[dim].index(at[dim]) for dim in dims)].item()
        return default if value == "" or value != value else value

    def money(self, name, **at):
        """What a unit of mass at this price or cost adds to the objective."""
        return self.get("money_weight", 1) * self.per_tonne * self.get(name, 0, **at)

    def column(self, *key):
        return self.columns.setdefault(key, len(self.columns))

    def row(self, terms, low=None, high=None):
        low, high = -math.inf if low is None else low, math.inf if high is None else high
        self.rows.append((terms, low, high))

    def total(self, keep):
        return {self.column(*flow): 1.0 for flow in self.flows if keep(*flow[:4])}

    def list_flows(self):
        self.imposed = {}
        for i in self.labels.get("imposed", []):
            fields = ("primary", "origin", "product", "period", "mass")
            *flow, mass = (self.get(f"imposed_{field}", imposed=i) for field in fields)
            self.imposed[tuple(flow)] = mass
        for p, j in itertools.product(self.labels["primary"], self.labels["product"]):
            kin = self.get("primary_family", primary=p) == self.get("product_family", product=j)
            allowed = kin and self.get("allowed", 1, primary=p, product=j)
            for n, t in enumerate(self.periods):
                for o in ["stock", *self.periods[: n + 1]]:
                    if allowed or (p, o, j, t) in self.imposed:
                        yield p, o, j, t, None
                    for ship in self.labels.get("ship", []):
                        if (
                            allowed
                            and self.get("ship_product", ship=ship) == j
                            and t in self.window(ship)
                        ):
                            yield p, o, j, t, ship

    def window(self, ship):
        first, last = (
            self.periods.index(self.get(f"ship_{end}_period", ship=ship))
            for end in ("first", "last")
        )
        return self.periods[first : last + 1]

    def add_logistics(self):
        for period in self.periods:
            railed = self.total(lambda p, o, j, t: t == period and self.by_rail(j))
            self.row(railed, self.get("rail_min", time=period), self.get("rail_max", time=period))
            at_port = {
                self.column(*flow): 1.0 for flow in self.flows if flow[3] == period and flow[4]
            }
            self.row(at_port, high=self.get("port_capacity", time=period))
            for ore in self.labels["primary"]:
                if size := self.get("train_size", primary=ore):
                    self.integers.add(trains := self.column("trains", ore, period))
                    sent = self.total(
                        lambda p, o, j, t: (p, t) == (ore, period) and self.by_rail(j)
                    )
                    self.row(sent | {trains: -size}, 0, 0)
        for ship in self.labels.get("ship", []):
            cargo, choices = self.get("ship_cargo", ship=ship), {}
            for waited, period in enumerate(self.window(ship)):
                self.integers.add(loaded := self.column("loaded", ship, period))
                choices[loaded] = 1.0
                aboard = {
                    self.column(*flow): 1.0 for flow in self.flows if flow[3:] == (period, ship)
                }
                self.row(aboard | {loaded: -cargo}, 0, 0)
                demurrage = waited * self.get("ship_demurrage", 0, ship=ship)
                self.goals["margin"][loaded] += self.get("money_weight", 1) * demurrage
                for k in self.labels["parameter"]:
                    self.add_grade(self.get("ship_product", ship=ship), period, k, ship)
            self.row(choices, 1, 1)

    def by_rail(self, j):
        return self.get("transport", "rail", product=j) == "rail"

    def grade(self, p, o, j, k):
        name = "stock_grade" if o == "stock" else "production_grade"
        grade = self.get(name, 0, primary=p, time=o, parameter=k)
        if self.by_rail(j):
            grade += self.get("rail_shift", 0, primary=p, parameter=k)
        return grade + self.get("port_shift", 0, product=j, parameter=k)

    def dry_share(self, p, o, j):
        for k in self.labels["parameter"]:
            if self.get("parameter_basis", parameter=k) == "moisture":
                return 1 - self.grade(p, o, j, k) / 100

    def fraction(self, k, grade):
        """The numerator and the denominator of a parameter, and its first term."""
        text = self.get("parameter_formula", k, parameter=k)
        names = re.findall(r"[A-Za-z]\w*", text)
        code = re.sub(r"(\d) ([A-Z])", r"\1*\2", text)
        parts = [eval(part, {name: grade(name) for name in names}) for part in code.split("/")]
        return parts[0], [*parts, 1][1], names[0]

    def distance(self, p, o, j, k, value):
        top, bottom, term = self.fraction(k, lambda name: self.grade(p, o, j, name))
        is_dry = self.get("parameter_basis", parameter=term) == "dry"
        return (top - value * bottom) * (self.dry_share(p, o, j) if is_dry else 1)

    def deviation(self, j, periods, k, value, ship="any"):
        return {
            self.column(*flow): self.distance(*flow[:3], k, value)
            for flow in self.flows
            if flow[2] == j and flow[3] in periods and ship in ("any", flow[4])
        }

    def add_ore_rules(self):
        for flow, mass in self.imposed.items():
            self.row({self.column(*flow, None): 1.0}, mass, mass)
        for ore in self.labels["primary"]:
            for origin in ["stock", *self.periods]:
                mass = self.get(
                    "stock" if origin == "stock" else "production", 0, primary=ore, time=origin
                )
                self.row(self.total(lambda p, o, j, t: (p, o) == (ore, origin)), high=mass)
            exact = self.get("must_use", primary=ore)
            self.row(self.total(lambda p, o, j, t: p == ore), exact, exact)
            self.row(self.total(lambda p, o, j, t: p == ore), self.get("min_use", primary=ore))
        for name, period in itertools.product(self.labels.get("plant", []), self.periods):
            drawn = self.total(
                lambda p, o, j, t: o == period and self.get("primary_plant", primary=p) == name
            )
            self.row(drawn, high=self.get("plant_capacity", plant=name, time=period))
        for p, o, j, t, ship in self.flows:
            waited = self.periods.index(t) - (0 if o == "stock" else self.periods.index(o))
            cost = 0 if o == "stock" else self.money("production_cost", primary=p, time=o)
            cost += waited * self.money("holding_cost", primary=p)
            cost += self.money("delivery_cost", primary=p, product=j, time=t)
            paid_on = self.dry_share(p, o, j) if self.get("price_basis", product=j) == "dry" else 1
            revenue = paid_on * self.money("price", product=j, time=t)
            for k in self.labels["parameter"]:
                if premium := self.money("premium", product=j, time=t, parameter=k):
                    base = self.get("base_grade", product=j, parameter=k)
                    revenue += premium * self.distance(p, o, j, k, base)
            self.goals["margin"][self.column(p, o, j, t, ship)] += cost - revenue
        for name, period in itertools.product(self.labels.get("terminal", []), self.periods):
            load = self.total(
                lambda p, o, j, t: (
                    t == period
                    and self.by_rail(j)
                    and self.get("primary_terminal", primary=p) == name
                )
            )
            self.row(load, high=self.get("terminal_capacity", terminal=name, time=period))

    def add_product(self, product):
        for period in self.periods:
            at = {"product": product, "time": period}
            delivered = {
                self.column(*f): 1.0 for f in self.flows if f[2:] == (product, period, None)
            }
            short, demand = self.column("short", product, period), self.get("demand", 0, **at)
            self.row(delivered | {short: 1.0}, demand, demand)
            self.row(delivered, self.get("min_delivery", **at))
            by_class = 100 * CLASS_VALUE[self.get("demand_priority", "MC", **at)]
            self.goals["demand"][short] += self.get("demand_weight", by_class, **at)
            for k in self.labels["parameter"]:
                self.add_grade(product, period, k)
        for k in self.labels["parameter"]:
            pin = self.get("pinned_mean_grade", product=product, parameter=k)
            if pin is not None:
                self.row(self.deviation(product, self.periods, k, pin), 0, 0)

    def add_grade(self, j, t, k, ship=None):
        def get(name, default=None):
            return self.get(name, default, product=j, time=t, parameter=k)

        def penalise(goal, value, sign, weight):
            if value is not None:
                excess = self.column("excess", len(self.rows))
                terms = {c: sign * g for c, g in self.deviation(j, [t], k, value, ship).items()}
                self.row(terms | {excess: -1.0}, high=0)
                self.goals[goal][excess] += weight

        for n in self.labels.get("penalty", []):
            if [self.get(f"penalty_{f}", penalty=n) for f in ("product", "parameter")] == [j, k]:
                rate = self.money("penalty_rate", penalty=n)
                penalise("margin", self.get("penalty_above", penalty=n), 1, rate)
                penalise("margin", self.get("penalty_below", penalty=n), -1, rate)
        target, std_dev, lower, upper = map(get, ("target", "std_dev", "lower", "upper"))
        if target is not None and std_dev is not None:
            lower = get("lower", target - get("tolerance", 2) * std_dev)
            upper = get("upper", target + get("tolerance", 2) * std_dev)
        size = next((abs(v) for v in (target, upper, lower) if v is not None), 0)
        by_class = CLASS_VALUE[get("grade_priority", "IM")] / (std_dev or size / 100 or 1)
        weight = get("grade_weight", by_class)
        if get("pinned_grade") is None:
            penalise("targets", target, 1, weight)
            penalise("targets", target, -1, weight)
        else:
            self.row(self.deviation(j, [t], k, get("pinned_grade"), ship), 0, 0)
        penalise("limits", upper, 1, get("upper_weight", weight))
        penalise("limits", lower, -1, get("lower_weight", weight))
        if get("hard_lower") is not None:
            self.row(self.deviation(j, [t], k, get("hard_lower"), ship), low=0)
        if get("hard_upper") is not None:
            self.row(self.deviation(j, [t], k, get("hard_upper"), ship), high=0)

    def cost(self, *goals):
        terms = defaultdict(float)
        for goal in goals or list(self.goals):
            for column, weight in self.goals[goal].items():
                terms[column] += weight
        return terms

    def minimise(self, terms=None):
        """The least value, or None if no plan exists."""
        cost, matrix = np.zeros(len(self.columns)), np.zeros((len(self.rows), len(self.columns)))
        for column, weight in (self.cost() if terms is None else terms).items():
            cost[column] = weight
        for row, (entries, _, _) in zip(matrix, self.rows, strict=True):
            row[list(entries)] = list(entries.values())
        result = milp(
            cost,
            constraints=LinearConstraint(matrix, *zip(*(r[1:] for r in self.rows), strict=True)),
            bounds=Bounds(0, np.inf),
            integrality=[column in self.integers for column in range(len(cost))],
            options={"mip_rel_gap": 0},
        )
        assert result.status in (0, 2), result.message
        return result.fun if result.status == 0 else None
