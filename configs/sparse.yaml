# Where to put one actuator in a shear layer, in which variable and direction, and the gain it keeps.
operator:
  matrix: data/shear-layer.mat:L0
grid:
  points: data/shear-layer.mat:y
  variables: [rho, rhou, rhov, rhow, rhoe]
  volumes: data/shear-layer.mat:volumes
base_flow: {state: "data/shear-layer.mat:state", mach: 0.5}
energy: {norm: chu}
forcing:
  variables: [u, v]
  # window: {boundary: airfoil}    # on a flow's mesh, this confines it to a wall
resolvent:
  omega: [0.1, 0.2, 0.3]
  discount: 0.2
  method: sparse
  modes: 2    # the best place, and the runner-up
