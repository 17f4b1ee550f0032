# Your own nonlinear solver: find its steady state, and extract the operator by colouring.
operator:
  python: data/brusselator.py:make_operator
  options: {points: 100, b: 5}      # keyword arguments of that function
  differentiation: complex-step     # or central, which works with any code
  base_flow: {method: newton}       # or sfd; leave it out if the state is steady already
eigen:
  count: 2
  targets: [0-2j]
resolvent:
  omega: {from: 1, to: 3, count: 9}
