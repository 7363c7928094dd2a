# f = |F|^4 is convex, so Qf(I) = 4.
study: envelope
density: {formula: "(norm(F)^2 + c)^2 - c^2 - 2*c*norm(F)^2"}
parameters: {c: 1e17}
xi: [[1, 0], [0, 1]]
mesh: {n: 4}
search: {starts: 3}
