# The γ at which the Dacorogna–Marcellini density stops being rank-one convex
study: ellipticity
density: dacorogna-marcellini
parameters:
  gamma: {from: 2, to: 3}
xi: free
reference: 4/sqrt(3)
