# A stalled NACA0012 at Re 1000: mean flow, eigenvalues and biglobal gains (a long run).
# At Re 10,000 the flow is three-dimensional, and its mean must come from a large-eddy simulation:
# give that as base_flow.file.
flow:
  mesh: {shape: naca, digits: "0012", refinement: 0.7}
  reynolds: 1000
  mach: 0.2
  angle_of_attack: 14
  base_flow: {method: time-average, time_step: 0.04, transient: 16, duration: 12}
eigen:
  count: 2
  targets: [0.3-4.5j]
resolvent:
  strouhal: {from: 0.08, to: 0.28, count: 9}
  scale: {length: sin(radians(14))}     # the chord's height, seen from upstream
  beta: [0, 2*pi]
  discount: [0.4, 0.8]
  modes: 3
derived: {wavemaker: true}
