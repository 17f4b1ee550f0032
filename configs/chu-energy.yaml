# Chu's energy for a compressible shear layer in conservative variables, with an automatic discount.
operator:
  matrix: data/shear-layer.mat:L0
grid:
  points: data/shear-layer.mat:y
  variables: [rho, rhou, rhov, rhow, rhoe]
  volumes: data/shear-layer.mat:volumes
base_flow: {state: "data/shear-layer.mat:state", mach: 0.5}
energy:
  norm: chu               # or kinetic
resolvent:
  omega: {from: -0.3, to: 0.3, count: 7}
  discount: auto          # the layer is unstable: search the spectrum, and stay to its right
