# The paper's random-ξ experiment on finite elements: n = 10, 1000 steps
study: descent
density: dacorogna-marcellini
parameters:
  gamma: {from: 4/sqrt(3), to: 2}
xi: {random: {low: 0, high: 1}}
mesh: {n: 10, diagonal: right, boundary: dirichlet}
start: sine-bubble
solver: {method: steepest-descent, line_search: secant, iterations: 1000}
seed: 0
