# The relaxed Saint Venant–Kirchhoff energy along a path: both bounds, the stress and the laminates
study: envelope
density: saint-venant-kirchhoff
parameters: {E: 1, nu: 1/4}
xi:
  from: [[0.2, 0], [0, 1.4]]
  to: [[1.2, 0], [0, 1.4]]
  points: 6
mesh: {n: 32, diagonal: right, boundary: periodic}
