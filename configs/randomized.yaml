# The randomized SVD: a fixed cost, with residuals that show how rough each mode is.
operator:
  model: {name: channel, profile: couette, reynolds: 1000, points: 60}
resolvent:
  omega: [0, 0.01, 0.1]
  beta: 1.18
  method: randomized
  randomized:
    vectors: 8
    power_iterations: 1
    variant: 3
    seed: 1
    weighting: shear      # or a file with a value for each point
