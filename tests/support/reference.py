"""The model written out in plain loops, sharing no code with linoplan."""

import itertools
import math
import re
from collections import defaultdict
from statistics import NormalDist

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

CLASS_VALUE = {"IR": 0.1, "PI": 1, "IM": 3, "MI": 10, "CR": 30, "MC": 100}
CHAIN = {"min_production", "min_stock", "max_stock", "primary_yard", "yard_capacity", "yard_cost"}
CHAIN |= {"stock_value", "resource_capacity", "port_stock_capacity"}
CHAIN |= {f"process_{name}" for name in ("yield", "feed", "capacity", "cost", "use")}


def added(*sums, less=()):
    total = defaultdict(float)
    for sign, group in ((1, sums), (-1, less)):
        for terms in group:
            for column, factor in terms.items():
                total[column] += sign * factor
    return total


class Reference:
    def __init__(self, case):
        self.case = case
        self.time = next(d for d in ("quarter", "month", "week", "period") if d in case.dims)
        self.labels = {dim: case[dim].values.tolist() for dim in case.dims}
        self.labels.setdefault("parameter", [])
        self.per_tonne = 1000 if case.attrs.get("money_unit", "").endswith("/t") else 1
        self.data = {name: (v.dims, v.values) for name, v in case.data_vars.items()}
        self.periods = self.labels[self.time]
        self.rows, self.cones, self.integers = [], [], set()
        self.goals = defaultdict(lambda: defaultdict(float))
        self.columns = {}
        self.lots = {ore: self.opening_lots(ore) for ore in self.labels["primary"]}
        self.flows = list(self.list_flows())
        at_port = any(lot["port"] for lots in self.lots.values() for lot in lots.values())
        self.decides = at_port or any(
            value == value and value != ""
            for name in CHAIN & self.data.keys()
            for value in self.data[name][1].ravel().tolist()
        )
        self.add_ore_rules()
        self.add_making()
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

    def charge(self, terms, cost):
        for column, factor in terms.items():
            self.goals["margin"][column] += factor * cost

    def opening_lots(self, ore):
        """By name: each lot's mass, port mass, age and grades. Its sunk cost decides nothing."""
        measured = {
            k: self.get("stock_grade", primary=ore, parameter=k) for k in self.labels["parameter"]
        }
        lots = {}
        for i in self.labels.get("opening", []):
            if self.get("opening_primary", opening=i) == ore:
                lots[self.get("opening_origin", opening=i)] = {
                    "mass": self.get("opening_mass", opening=i),
                    "port": self.get("opening_port_mass", 0, opening=i),
                    "age": self.get("opening_age", 0, opening=i),
                    "grade": {
                        k: self.get("opening_grade", grade or 0, opening=i, parameter=k)
                        for k, grade in measured.items()
                    },
                }
        if not lots:
            mass = self.get("stock", 0, primary=ore)
            grades = {k: grade or 0 for k, grade in measured.items()}
            return {"stock": {"mass": mass, "port": 0, "age": 0, "grade": grades}}
        self.shift_grades(list(lots.values()), measured)
        total = sum(lot["mass"] for lot in lots.values())
        factor = self.get("stock", total, primary=ore) / total
        for lot in lots.values():
            lot["mass"] *= factor
            lot["port"] *= factor
        return lots

    def shift_grades(self, lots, measured):
        """Shift the lots alike until they mix to the measure. Dry grades mix by dry mass."""
        basis = {k: self.get("parameter_basis", parameter=k) for k in measured}
        water = [k for k in measured if basis[k] == "moisture"]
        for k in water + [k for k in measured if k not in water]:
            if measured[k] is None:
                continue
            weights = [lot["mass"] for lot in lots]
            if basis[k] == "dry":
                weights = [lot["mass"] * (100 - lot["grade"][water[0]]) for lot in lots]
            shift = measured[k] - np.average([lot["grade"][k] for lot in lots], weights=weights)
            for lot in lots:
                lot["grade"][k] += shift

    def origins(self, ore, period):
        return [*self.lots[ore], *self.periods[: self.periods.index(period) + 1]]

    def taken(self, ore, origin, period, by_rail):
        return self.total(
            lambda p, o, j, t: (p, o, t, self.by_rail(j)) == (ore, origin, period, by_rail)
        )

    def lot_railed(self, ore, origin, period):
        if not any(p == ore and self.by_rail(j) for p, _, j, _, _ in self.flows):
            return {}
        return {self.column("railed", ore, origin, period): 1.0}

    def railed(self, ore, period):
        return added(*(self.lot_railed(ore, o, period) for o in self.origins(ore, period)))

    def made(self, ore, period):
        if self.decides:
            return {self.column("made", ore, period): 1.0}
        return self.total(lambda p, o, j, t: (p, o) == (ore, period))

    def add_making(self):
        ores, processes = self.labels["primary"], self.labels.get("process", [])
        yards, port = defaultdict(list), defaultdict(list)
        for ore in ores:
            gone, waiting, made_so_far = defaultdict(dict), defaultdict(dict), {}
            self.row({(one := self.column("one")): 1.0}, 1, 1)
            at_mine = {o: lot["mass"] - lot["port"] for o, lot in self.lots[ore].items()}
            waiting.update({o: {one: lot["port"]} for o, lot in self.lots[ore].items()})
            for period in self.periods:
                at, made = {"primary": ore, "time": period}, self.made(ore, period)
                feed = {r: self.column("feed", r, period) for r in processes}
                output = {feed[r]: self.get("process_yield", 0, process=r, **at) for r in feed}
                if is_yielded := any(output.values()):
                    self.row(added(made, less=[output]), 0, 0)
                most = self.get("production", None if is_yielded else 0, **at)
                self.row(made, self.get("min_production", **at), most)
                self.charge(made, self.money("production_cost", **at))
                origins = self.origins(ore, period)
                fed = {o: {self.column("fed", ore, o, period): 1.0} for o in origins}
                users = {feed[r]: 1.0 for r in feed if self.get("process_feed", process=r) == ore}
                self.row(added(*fed.values(), less=[users]), 0, 0)
                for o in origins:
                    railed = self.lot_railed(ore, o, period)
                    gone[o] = added(gone[o], fed[o], railed, self.taken(ore, o, period, False))
                    waiting[o] = added(waiting[o], railed, less=[self.taken(ore, o, period, True)])
                    self.row(waiting[o], 0)
                    port[period].append(waiting[o])
                made_so_far = added(made_so_far, made)
                in_yard = added({one: sum(at_mine.values())}, made_so_far, less=gone.values())
                self.row(in_yard, self.get("min_stock", **at), self.get("max_stock", **at))
                self.charge(in_yard, self.money("yard_cost", **at))
                yards[self.get("primary_yard", **at), period].append(in_yard)
            self.charge(added(in_yard, *waiting.values()), -self.money("stock_value", primary=ore))
            for origin, mass in at_mine.items():
                self.row(gone[origin], high=mass)
            for origin in self.periods:
                self.row(added(gone[origin], less=[self.made(ore, origin)]), high=0)
        for period in self.periods:
            self.row(added(*port[period]), high=self.get("port_stock_capacity", 0, time=period))
            for yard in self.labels.get("yard", []):
                most = self.get("yard_capacity", yard=yard, time=period)
                self.row(added(*yards[yard, period]), high=most)
            for plant in self.labels.get("plant", []):
                ours = [p for p in ores if self.get("primary_plant", primary=p) == plant]
                most = self.get("plant_capacity", plant=plant, time=period)
                self.row(added(*(self.made(p, period) for p in ours)), high=most)
            for r in processes:
                feed = {self.column("feed", r, period): 1.0}
                self.row(feed, high=self.get("process_capacity", process=r, time=period))
                self.charge(feed, self.money("process_cost", process=r, time=period))
            for name in self.labels.get("resource", []):
                use = {
                    self.column("feed", r, period): self.get(
                        "process_use", 0, process=r, resource=name
                    )
                    for r in processes
                }
                self.row(use, high=self.get("resource_capacity", resource=name, time=period))
            self.add_routes(period)

    def add_routes(self, period):
        loads = defaultdict(dict)
        for ore in self.labels["primary"]:
            ways = {}
            for name in self.labels.get("terminal", []):
                at = {"primary": ore, "terminal": name}
                if (
                    self.get("route_cost", **at) is not None
                    or self.get("primary_terminal", **at) == name
                ):
                    column = self.column("route", ore, name, period)
                    ways[column] = loads[name][column] = 1.0
                    self.charge({column: 1.0}, self.money("route_cost", **at))
            if ways:
                self.row(added(ways, less=[self.railed(ore, period)]), 0, 0)
        for name, load in loads.items():
            self.row(load, high=self.get("terminal_capacity", terminal=name, time=period))

    def list_flows(self):
        self.imposed = {}
        for i in self.labels.get("imposed", []):
            fields = ("primary", "origin", "product", "period", "mass")
            *flow, mass = (self.get(f"imposed_{field}", imposed=i) for field in fields)
            self.imposed[tuple(flow)] = mass
        for p, j in itertools.product(self.labels["primary"], self.labels["product"]):
            kin = self.get("primary_family", primary=p) == self.get("product_family", product=j)
            allowed = kin and self.get("allowed", 1, primary=p, product=j)
            for t in self.periods:
                for o in self.origins(p, t):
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
            railed = added(*(self.railed(ore, period) for ore in self.labels["primary"]))
            self.row(railed, self.get("rail_min", time=period), self.get("rail_max", time=period))
            at_port = {
                self.column(*flow): 1.0 for flow in self.flows if flow[3] == period and flow[4]
            }
            self.row(at_port, high=self.get("port_capacity", time=period))
            for ore in self.labels["primary"]:
                if size := self.get("train_size", primary=ore):
                    self.integers.add(trains := self.column("trains", ore, period))
                    self.row(self.railed(ore, period) | {trains: -size}, 0, 0)
        for ship in self.labels.get("ship", []):
            cargo, choices = self.get("ship_cargo", ship=ship), {}
            for late, period in enumerate(self.window(ship)):
                waited = late + self.get("ship_waited", 0, ship=ship)
                self.integers.add(loaded := self.column("loaded", ship, period))
                choices[loaded] = 1.0
                aboard = {
                    self.column(*flow): 1.0 for flow in self.flows if flow[3:] == (period, ship)
                }
                self.row(aboard | {loaded: -cargo}, 0, 0)
                demurrage = waited * self.get("ship_demurrage", 0, ship=ship) if cargo else 0
                self.goals["margin"][loaded] += self.get("money_weight", 1) * demurrage
                self.add_delivery(self.get("ship_product", ship=ship), period, ship)
            self.row(choices, 1, 1)

    def by_rail(self, j):
        return self.get("transport", "rail", product=j) == "rail"

    def grade(self, p, o, j, k):
        if o in self.lots[p]:
            grade = self.lots[p][o]["grade"][k]
        else:
            grade = self.get("production_grade", 0, primary=p, time=o, parameter=k)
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
            exact = self.get("must_use", primary=ore)
            self.row(self.total(lambda p, o, j, t: p == ore), exact, exact)
            self.row(self.total(lambda p, o, j, t: p == ore), self.get("min_use", primary=ore))
        for p, o, j, t, ship in self.flows:
            made_in = -self.lots[p][o]["age"] if o in self.lots[p] else self.periods.index(o)
            waited = self.periods.index(t) - made_in
            cost = waited * self.money("holding_cost", primary=p)
            cost += self.money("delivery_cost", primary=p, product=j, time=t)
            paid_on = self.dry_share(p, o, j) if self.get("price_basis", product=j) == "dry" else 1
            revenue = paid_on * self.money("price", product=j, time=t)
            for k in self.labels["parameter"]:
                if premium := self.money("premium", product=j, time=t, parameter=k):
                    base = self.get("base_grade", product=j, parameter=k)
                    revenue += premium * self.distance(p, o, j, k, base)
            self.goals["margin"][self.column(p, o, j, t, ship)] += cost - revenue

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
            self.add_delivery(product, period, None)
        for k in self.labels["parameter"]:
            pin = self.get("pinned_mean_grade", product=product, parameter=k)
            if pin is not None:
                self.row(self.deviation(product, self.periods, k, pin), 0, 0)

    def add_delivery(self, j, t, ship):
        flows = [flow for flow in self.flows if flow[2:] == (j, t, ship)]
        cap, least = self.get("max_ores", product=j), self.get("min_ore_mass", 0, product=j)
        most = (
            self.get("ship_cargo", ship=ship) if ship else self.get("demand", 0, product=j, time=t)
        )
        count = {}
        for ore in self.labels["primary"]:
            own = {self.column(*flow): 1.0 for flow in flows if flow[0] == ore}
            for name, bounds in (("min_share", {"low": 0}), ("max_share", {"high": 0})):
                if (share := self.get(name, primary=ore, product=j)) is not None:
                    self.row(
                        added(own, less=[{self.column(*f): share / 100 for f in flows}]), **bounds
                    )
            if own and (cap or least):
                self.integers.add(used := self.column("used", ore, j, t, ship))
                self.row({used: 1.0}, high=1)
                self.row(own | {used: -most}, high=0)
                self.row(own | {used: -least}, low=0)
                count[used] = 1.0
        self.row(count, high=cap)
        for k in self.labels["parameter"]:
            self.add_grade(j, t, k, ship, flows)

    def add_grade(self, j, t, k, ship, flows):
        z = NormalDist().inv_cdf(self.get("confidence", 50, product=j, parameter=k) / 100)
        safety = self.column("safety", j, t, k, ship)
        if z > 0:
            errors = {}
            for flow in flows:
                carrier = self.distance(*flow[:3], k, 0) - self.distance(*flow[:3], k, 1)
                error = self.get("assay_std_dev", 0, primary=flow[0], parameter=k)
                errors[self.column(*flow)] = z * error * carrier
            self.cones.append((safety, errors))

        def get(name, default=None):
            return self.get(name, default, product=j, time=t, parameter=k)

        def penalise(goal, value, sign, weight):
            if value is not None:
                excess = self.column("excess", len(self.rows))
                terms = {c: sign * g for c, g in self.deviation(j, [t], k, value, ship).items()}
                self.row(terms | {excess: -1.0, safety: float(goal == "limits")}, high=0)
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
            self.row(self.deviation(j, [t], k, get("hard_lower"), ship) | {safety: -1.0}, low=0)
        if get("hard_upper") is not None:
            self.row(self.deviation(j, [t], k, get("hard_upper"), ship) | {safety: 1.0}, high=0)

    def cost(self, *goals):
        terms = defaultdict(float)
        for goal in goals or list(self.goals):
            for column, weight in self.goals[goal].items():
                terms[column] += weight
        return terms

    def minimise(self, terms=None):
        """The least value, or None if no plan exists. Cones are cut until they hold to 1e-5."""
        while (result := self.solve(terms)).status == 0:
            height = len(self.rows)
            for safety, errors in self.cones:
                norm = math.hypot(*(error * result.x[c] for c, error in errors.items()))
                if result.x[safety] < norm * (1 - 1e-5) - 2e-6:
                    slopes = {c: error**2 * result.x[c] / norm for c, error in errors.items()}
                    self.row(slopes | {safety: -1.0}, high=0)
            if len(self.rows) == height:
                return result.fun
        assert result.status == 2, result.message

    def solve(self, terms):
        cost, matrix = np.zeros(len(self.columns)), np.zeros((len(self.rows), len(self.columns)))
        for column, weight in (self.cost() if terms is None else terms).items():
            cost[column] = weight
        for row, (entries, _, _) in zip(matrix, self.rows, strict=True):
            row[list(entries)] = list(entries.values())
        return milp(
            cost,
            constraints=LinearConstraint(matrix, *zip(*(r[1:] for r in self.rows), strict=True)),
            bounds=Bounds(0, np.inf),
            integrality=[column in self.integers for column in range(len(cost))],
            options={"mip_rel_gap": 0},
        )
