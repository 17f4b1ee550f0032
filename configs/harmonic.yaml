# The harmonic resolvent of a limit cycle: the three-state model of Padovan, Otto and Rowley.
operator:
  matrix: data/three-state.npz:L0    # the mean of L(t)
  fourier:                           # its coefficients of exp(-i k 2 pi t / period)
    1: data/three-state.npz:L1
    2: data/three-state.npz:L2
    3: data/three-state.npz:L3
    4: data/three-state.npz:L4
    5: data/three-state.npz:L5
    6: data/three-state.npz:L6
  real: true                         # so those of negative k are the conjugates
  period: 2 * pi / sqrt(0.96)
grid: {variables: [x, y, z]}
harmonic:
  harmonics: 6
  neutral_modes: 1                   # leave out the drift of the cycle's phase
resolvent:
  omega: [0, 0.2, 0.4]               # offsets from the multiples of the cycle's frequency
