# The wing at full size, for a cluster: 2.6 million cells. Submit it with jobs/wing.sbatch.
# The job first makes the mesh: python data/wing_mesh.py wing-full.msh --refinement 6 --reach 15
# This size has not been run. Compare with a coarser mesh before you publish its numbers.
flow:
  mesh: wing-full.msh
  reynolds: 600
  mach: 0.3
  angle_of_attack: 22
  boundaries: {wing: wall, root: symmetry, farfield: far-field}
  reference_area: 2
  base_flow: {method: time-average, time_step: 0.02, transient: 50, duration: 100}
resolvent:
  strouhal: {from: 0.06, to: 0.31, count: 11}
  scale: {length: sin(radians(22)), velocity: cos(radians(40))}
  discount: 0.5
  method: time-stepping
  randomized: {vectors: 10, power_iterations: 2}
  time_stepping: {tolerance: 1e-3}
