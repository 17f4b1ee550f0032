# The best forcing within a short time: the wavelet resolvent of the Ginzburg-Landau model.
operator:
  model: {name: ginzburg-landau, mu: 0.1, points: 50}
wavelet:
  duration: 64    # long enough for the response to decay, since the time repeats
  samples: 32
  name: db4
  depth: 2
  forcing: {time: [4, 16]}
resolvent:
  omega: 0.6      # a carrier: signals are exp(-i omega t) times the sampled values
  modes: 2
