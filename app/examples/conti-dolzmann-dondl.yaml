# A counterexample to Morrey's problem that depends on the linear strain alone
study: classify
density: conti-dolzmann-dondl
xi: [[0, 0, 0], [0, 0, 0], [0, 0, 0]]
mesh: {n: 8}
