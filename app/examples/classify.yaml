# The four thresholds of the Dacorogna–Marcellini density, each bracketed by proofs
study: classify
density: dacorogna-marcellini
parameters:
  gamma: {from: 0, to: 3}
