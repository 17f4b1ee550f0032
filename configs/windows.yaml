# Force one velocity component inside a window, and observe others elsewhere.
operator:
  matrix: data/shear-layer.mat:L0
grid:
  points: data/shear-layer.mat:y
  variables: [rho, rhou, rhov, rhow, rhoe]
  volumes: data/shear-layer.mat:volumes
base_flow: {state: "data/shear-layer.mat:state", mach: 0.5}
energy: {norm: chu}
forcing:
  window: {x: [-1, 1]}    # the first column of grid.points is x
  variables: [v]          # a primitive name, so this side's modes are in primitive variables
response:
  window: {x: [2, inf]}
  variables: [rho, T]
  full_state: true        # also store the response everywhere, as /resolvent/state
resolvent:
  omega: [0.1, 0.2]
  discount: 0.2
