# Where violations begin on three meshes, and the limit that this suggests
study: threshold
density: dacorogna-marcellini
parameters:
  gamma: {from: 2, to: 2.5}
xi: [[1, 0], [0, sqrt(3)]]
mesh: {n: [10, 20, 32], diagonal: right, boundary: dirichlet}
