# A stalled NACA0012 at Re 1000: mean flow, eigenvalues and biglobal gains (a long run).
# At Re 10,000 the flow is three-dimensional, and its mean must come from a large-eddy simulation:
# give that as base_flow.file.
flow:
  mesh: {shape: naca, digits: "0012", refinement: 0.8}
  reynolds: 1000
  mach: 0.2
  angle_of_attack: 14
  base_flow: {method: time-average, time_step: 0.04, transient: 16, duration: 12}
eigen:
  count: 1
  targets: [0-4.4j]                     # the shedding frequency
resolvent:
  strouhal: {from: 0.09, to: 0.25, count: 9}
  scale: {length: sin(radians(14))}     # the chord's height, seen from upstream
  beta: [0, pi]
  discount: [0.15, 0.6]
  modes: 3
derived: {wavemaker: true}
