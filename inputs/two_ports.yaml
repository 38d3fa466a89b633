# What-if questions for inputs/two_ports. They need --rules models/two_ports.py.

North dredged:
  - add: berth_capacity
    by: [10, 40]
    where: {port: North}

South dearer:
  - scale: port_freight
    by: 1.5
    where: {port: South}
