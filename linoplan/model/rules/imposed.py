"""An imposed blend fixes one flow (3.13, 3.14), which counts in every other rule.

x = imposed_mass        for each record
"""

from __future__ import annotations

from linoplan.case.flows import imposed_flows
from linoplan.model.builder import Builder


def add(b: Builder) -> None:
    if mass := b.given("imposed_mass"):
        record = imposed_flows(b.case).find(b.flows)
        b.add_rule("imposed_mass", b.total_in([b.case.index("imposed")], record) == mass.value)
