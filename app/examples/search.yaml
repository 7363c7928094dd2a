# A search over ξ and φ in a typed formula, just past the loss of rank-one convexity
study: search
density: {formula: "norm(F)^4 - gamma * norm(F)^2 * det(F)"}
parameters: {gamma: 2.31}
xi: free
