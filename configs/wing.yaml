# A tapered swept wing at Re 600: mean flow and triglobal gains, UNDER-RESOLVED (a long run).
# First make the mesh: python data/wing_mesh.py wing.msh
# Two cores finish this in half an hour. It shows the way; its numbers are not to be published.
flow:
  mesh: wing.msh
  reynolds: 600
  mach: 0.3
  angle_of_attack: 22
  boundaries: {wing: wall, root: symmetry, farfield: far-field}
  reference_area: 2
  base_flow: {method: time-average, time_step: 0.1, transient: 12, duration: 12}
resolvent:
  strouhal: {from: 0.06, to: 0.31, count: 6}
  scale: {length: sin(radians(22)), velocity: cos(radians(40))}
  discount: 0.5
  method: time-stepping
  randomized: {vectors: 10, power_iterations: 1}
  time_stepping: {tolerance: 1e-2}
