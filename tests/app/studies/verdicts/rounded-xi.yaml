# |xi| = 1 exactly, so f(xi) = 0 is the minimum of f, and f is quasiconvex at xi.
study: search
density: {formula: "0 if norm(F) >= 1 else 1"}
xi: [[cos(pi/6), 0], [0, sin(pi/6)]]
mesh: {n: 4}
search: {starts: 3}
