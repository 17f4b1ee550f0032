# Gradients of the gains in omega, discount, beta and the Reynolds number: see show --csv.
operator:
  matrix: data/shear-layer.mat:L0
  beta_terms: [data/shear-layer.mat:L1, data/shear-layer.mat:L2]
  derivatives:
    reynolds: data/shear-layer.mat:dL0_dRe    # dL/dRe at beta = 0
grid:
  points: data/shear-layer.mat:y
  variables: [rho, rhou, rhov, rhow, rhoe]
  volumes: data/shear-layer.mat:volumes
base_flow: {state: "data/shear-layer.mat:state", mach: 0.5}
energy: {norm: chu}
resolvent:
  omega: {from: 0, to: 0.3, count: 4}
  discount: [0.2, 0.3, 0.5]
