# cos(3*pi/2) = 0, so f = -det F, a null Lagrangian.
density: {formula: "c*norm(F)^2 + s*det(F)"}
parameters: {c: cos(3*pi/2), s: sin(3*pi/2)}
xi: [[1, 0], [0, 1]]
mesh: {n: 4}
search: {starts: 3}
cases:
  - {study: search}
  - {study: descent}
  - {study: ellipticity}
