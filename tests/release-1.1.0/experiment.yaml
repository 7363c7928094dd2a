output: {figures: none}
cases:
  - {study: hunt, density: {family: polynomial, shape: 3x2}, hunt: {score: plain, go_on: true}, search: {starts: 3}}
  - {study: classify, density: {formula: "norm(F)^2 - log(det(F))", shape: 3x3}}
  - {study: classify, density: dacorogna-marcellini, parameters: {gamma: 2.3}}
  - {study: stability, density: yeoh, parameters: {C10: 0.5, C20: -0.11, C30: 0.0125}}
  - {study: envelope, density: double-well, xi: [[0.5, 0], [0, 0]], mesh: {n: 4}}
