# The best density that a hunt met among 3×2 polynomials of degree 4
density:
  formula: "-883*F11*F12 - 442*F22^2 - 442*F31^2 - 55*F11*F22*F31 - 55*F12*F22*F31 + 443*norm(F)^2 + 2*norm(F)^4"
  shape: [3, 2]
xi: [[0, 0], [0, 0], [0, 0]]
cases:
  - {study: classify}
  - {study: search, mesh: {n: 32}}
