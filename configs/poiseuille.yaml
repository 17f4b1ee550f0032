# Plane Poiseuille flow over frequency and spanwise wavenumber.
operator:
  model: {name: channel, profile: poiseuille, reynolds: 2000, alpha: 1, points: 80}
resolvent:
  omega: {from: 0.2, to: 0.8, count: 4}
  beta: {from: 0, to: 3, count: 4}    # at omega 0.4 and beta 1 the leading gain is 340.505
