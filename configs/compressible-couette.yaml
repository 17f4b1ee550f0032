# Acoustic modes of supersonic Couette flow, which runs along the homogeneous direction z.
flow:
  mesh: {shape: box, cells: [1, 400], stretching: [1, 30]}
  reynolds: 2e5
  mach: 2
  viscosity: sutherland
  sutherland_temperature: 0.5
  boundaries:
    left: periodic
    right: periodic
    bottom: wall                                            # adiabatic
    top: {type: wall, velocity: [0, 0, 1], temperature: 1}
  base_flow: {method: newton, time_step: 1000}
eigen:
  beta: -0.1              # exp(+0.1 i z), so that the phase speed is i lambda / 0.1
  count: 1
  targets: [0-0.12j, 0+0.03j]
