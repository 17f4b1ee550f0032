# Let the sweep choose its frequencies; then try show --resample 400 and show --peaks.
operator:
  model: {name: ginzburg-landau}
resolvent:
  omega: {from: -2, to: 2, adaptive: 1e-3}    # the relative error allowed in the leading gain
