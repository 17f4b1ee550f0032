# All frequencies from the same time integrations, with no factorization.
operator:
  model: {name: ginzburg-landau, points: 120}
eigen: {count: 2, horizon: 5}         # the least stable, from the time-stepper
resolvent:
  omega: {from: 0, to: 1.2, count: 5} # evenly spaced
  discount: 0.2
  modes: 1
  method: time-stepping
  randomized: {vectors: 3, power_iterations: 1}
