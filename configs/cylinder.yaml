# From nothing to the cylinder wake's base flow, eigenvalues and gains (minutes on two cores).
flow:
  mesh: {shape: cylinder, refinement: 1}    # or a Gmsh, SU2 or VTU file, with `boundaries`
  reynolds: 60
  mach: 0.1
  base_flow: {method: newton}
eigen:
  count: 1
  targets: [0.05-0.75j]   # the shedding mode
resolvent:
  omega: {from: 0.3, to: 1.4, count: 12}
  discount: 0.1           # above its growth rate
derived: {wavemaker: true}
