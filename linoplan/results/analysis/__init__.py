"""Answers a planner's "why?", about a plan or about a case that has none.

- Of a solution: `reasons` words the cause of each shortfall and grade off limit, which `causes`
  finds, and `bottlenecks` ranks the inputs that hold the plan back.
- Of a model with no plan: `diagnosis` finds the conflict and `repairs` the least changes that end
  it. `conflict` holds what the user is handed, and `conflict_text` its words.
- Of a model before it is solved: `unlimited_profit` refuses a process that would earn for ever.

It may import `results.solution` and the parts below `results`, and never `results.report`.
"""
