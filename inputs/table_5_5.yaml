# The six weight settings of Table 5.5 of Alves (2007), for any case with its eight parameters:
#
#   linoplan sweep inputs/synthetic inputs/table_5_5.yaml -o table.nc
#   linoplan compare table.nc
#
# The table "Deviations from target" then has that table's form. Its numbers cannot match, since
# the company's data is unpublished. Numeric weights would override the classes, so they go first.

Test 01:
  - &no_grade_weights {set: grade_weight, to: null}
  - &no_demand_weights {set: demand_weight, to: null}
  - {set: grade_priority, to: PI}
  - {set: demand_priority, to: PI}

Test 02:
  - *no_grade_weights
  - *no_demand_weights
  - {set: grade_priority, to: PI}
  - &demand_first {set: demand_priority, to: MC}

Test 03:
  - *no_grade_weights
  - *no_demand_weights
  - set: grade_priority
    to: {Fe: IM, SiO2: MC, Al2O3: CR, P: CR, Mn: CR, H2O: IM, OS: PI, US: PI}
  - *demand_first

Test 04:
  - *no_grade_weights
  - *no_demand_weights
  - set: grade_priority
    to: {Fe: IM, SiO2: MC, Al2O3: CR, P: CR, Mn: CR, H2O: IM, OS: IM, US: IM}
  - *demand_first

Test 05:
  - *no_grade_weights
  - *no_demand_weights
  - set: grade_priority
    to: {Fe: IM, SiO2: MC, Al2O3: CR, P: CR, Mn: CR, H2O: IM, OS: MI, US: MI}
  - *demand_first

Test 06:
  - *no_grade_weights
  - *no_demand_weights
  - set: grade_priority
    to: {Fe: MC, SiO2: MC, Al2O3: CR, P: CR, Mn: CR, H2O: IM, OS: IR, US: IR}
  - *demand_first
