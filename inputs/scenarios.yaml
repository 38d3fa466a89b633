# What-if questions for inputs/synthetic. See docs/what-if.md.

TC2 flooded:
  - scale: terminal_capacity
    by: 0.5
    where: {terminal: TC2, quarter: [Q1, Q2]}

TC3 enlarged:
  - add: terminal_capacity
    by: [100, 300]
    where: {terminal: TC3}

Strike at UO3:
  - scale: production
    by: 0
    where: {unit: UO3, quarter: Q3}

More sinter feed:
  - scale: demand
    by: 1.15
    where: {family: SF}

PPri51 for all:
  - allow: {primary: PPri51}
