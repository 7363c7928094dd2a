# c^2 + s^2 = 1, so f = 0 identically.
study: search
density: {formula: "norm(F)^2 - norm([[c, -s], [s, c]] @ F)^2"}
parameters: {c: cos(pi/4), s: sin(pi/4)}
xi: [[1, 0], [0, 1]]
mesh: {n: 4}
search: {starts: 3}
cases:
  - {study: search}
  - {study: descent}
  - {study: ellipticity}
