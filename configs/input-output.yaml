# Three sensors as the matrix C, and the response to an actuator of your own.
operator:
  matrix: data/shear-layer.mat:L0
grid:
  points: data/shear-layer.mat:y
  variables: [rho, rhou, rhov, rhow, rhoe]
  volumes: data/shear-layer.mat:volumes
base_flow: {state: "data/shear-layer.mat:state", mach: 0.5}
energy: {norm: chu}
forcing:
  given: data/shear-layer.mat:actuator    # stored under /resolvent/given
response:
  matrix: data/shear-layer.mat:sensors    # 3 x 505, so its weight is the identity
resolvent:
  strouhal: {from: 0.01, to: 0.05, count: 5}
  scale: {length: 2, velocity: 2}         # vorticity thickness and velocity difference
  discount: 0.2
  modes: 2
