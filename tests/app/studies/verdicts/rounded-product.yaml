# a*b = 2 exactly, so f = 0.
density: {formula: "(2 - a*b) * norm(F)^2"}
parameters: {a: 2*sqrt(2), b: 1/sqrt(2)}
mesh: {n: 4}
