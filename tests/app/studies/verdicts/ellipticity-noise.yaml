# All are polyconvex.
study: ellipticity
cases:
  - {density: {formula: "sqrt(det(F.T@F))"}, xi: [[1, 1], [1, 1], [1, 1]], name: area}
  - {density: {formula: "1e15*(det(F) + tr(cof(F)))"}, xi: [[1.1, 0.3, 0], [-0.7, 1.2, 0.4], [0.2, 0, 1.3]], name: null-lagrangian}
  - {density: {formula: "sqrt((n + sqrt(n^2 - 4*det(F)^2))/2) + 1000*det(F)", let: {n: norm(F)^2}}, name: smax}
