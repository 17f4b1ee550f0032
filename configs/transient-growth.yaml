# Optimal transient growth of streaks in Poiseuille flow: the energy grows 4897 times by time 379.
operator:
  model: {name: channel, profile: poiseuille, reynolds: 5000, alpha: 0, points: 40}
growth:
  time: [100, 250, 379, 600]
  time_step: 20             # the halving starts here; streaks do not oscillate
  beta: 2.044
