# A turbulent channel with eddy viscosity: wavemaker, Reynolds stresses and mixing near a wall.
operator:
  model:
    name: channel
    profile: cess         # or a file with columns of y and U, in wall units
    reynolds: 180         # Re_tau
    alpha: 1
    eddy_viscosity: true
resolvent:
  omega: [8, 12, 16]
  beta: [2, 6]
  modes: 2                # symmetric and antisymmetric
derived:
  wavemaker: true
  reynolds_stress: true
  mixing: {y: [-1, -0.7]}
