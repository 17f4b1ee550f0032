# Gains and eigenvalues of the Ginzburg-Landau model: the place to start.
operator:
  model: {name: ginzburg-landau}
eigen:
  count: 4
  targets: [0-0.65j]    # growth rate + i Im(lambda); this resonates at omega = 0.65
resolvent:
  omega: {from: -0.5, to: 1.5, count: 21}
  modes: 3
