# A proved yes, for the paper's random-ξ run in both schemes, and a proved no
density: dacorogna-marcellini
parameters:
  gamma: {from: 4/sqrt(3), to: 2}
xi: {random: {low: 0, high: 1}}
mesh: {n: 10}
start: sine-bubble
solver: {iterations: 1000}
cases:
  - name: paper's scheme
    scheme: finite-difference
  - name: finite elements
  - name: control
    parameters: {gamma: 2.5}
    xi: [[1, 0], [0, sqrt(3)]]
    solver: {metric: h1, iterations: 200}
