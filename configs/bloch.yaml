# Gains of a flow that is periodic in x, for perturbations three periods long, on one period's mesh.
flow:
  mesh: {shape: box, x: [0, 2], cells: [16, 12]}
  reynolds: 50
  mach: 0.2
  boundaries:
    left: periodic
    right: periodic
    bottom: {type: wall, temperature: 1}
    top: {type: wall, temperature: 1, velocity: ["1 + 0.5 * sin(pi * x)", 0]}
  bloch: [pi / 3, 0]    # the wavevector
resolvent:
  omega: {from: 0, to: 1, count: 5}
