# smin*smax = |det F|, so f = |F|^2.
density: {formula: "norm(F)^2 if smin(F)*smax(F) >= abs(det(F)) else -1"}
xi: [[1.1, 0.3], [-0.7, 0.9]]
mesh: {n: 4}
solver: {iterations: 40}
assembly: dolfinx
