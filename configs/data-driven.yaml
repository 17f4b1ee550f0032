# Gains without an operator: from twenty trajectories of the Ginzburg-Landau model.
data:
  snapshots: data/trajectories.npz:q    # a column for each snapshot; or a file for each trajectory
  length: 10                            # snapshots in one trajectory
  time_step: 0.5
grid: {points: "data/trajectories.npz:x"}
energy: {weights: "data/trajectories.npz:weights"}
resolvent:
  omega: {from: -0.5, to: 1, count: 16}
  modes: 2
