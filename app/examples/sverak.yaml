# Šverák's counterexample: proved rank-one convex, and proved not quasiconvex
study: search
density: sverak
parameters: {epsilon: 1/30, k: 3}
xi: [[0, 0], [0, 0], [0, 0]]
mesh: {n: 16, boundary: periodic}
