# The true gap, minimised at each of the paper's 51 reported violations
# ξ, γ and the published gap (`reference`) are the figures in tables 1 to 12 of
# Xinghao Dong and Koffi Enakoutsa, arXiv:2211.11194.
density: dacorogna-marcellini
solver: {method: lbfgs, metric: h1}
output: {snapshots: false}
cases:
  - {name: table 1 row 1, mesh: {n: 10}, start: sine-bubble, parameters: {gamma: 2.2723},
     xi: [[0.79982, 0.099004], [0.20266, 0.83511]], reference: -0.018949}
  - {name: table 1 row 2, mesh: {n: 10}, start: sine-bubble, parameters: {gamma: 2.2546},
     xi: [[0.99792, 0.13205], [0.028506, 0.75162]], reference: -0.028785}
  - {name: table 1 row 3, mesh: {n: 10}, start: sine-bubble, parameters: {gamma: 2.2259},
     xi: [[0.89121, 0.092286], [0.05108, 0.68636]], reference: -0.012748}
  - {name: table 2 row 1, mesh: {n: 10}, start: bubble, parameters: {gamma: 2.298},
     xi: [[0.95184, 0.28623], [0.083266, 0.75639]], reference: -0.009052}
  - {name: table 2 row 2, mesh: {n: 10}, start: bubble, parameters: {gamma: 2.2583},
     xi: [[0.57963, 0.035939], [0.13491, 0.64033]], reference: -0.0024306}
  - {name: table 2 row 3, mesh: {n: 10}, start: bubble, parameters: {gamma: 2.2191},
     xi: [[0.92504, 0.10624], [0.18151, 0.69145]], reference: -0.0025236}
  - {name: table 2 row 4, mesh: {n: 10}, start: bubble, parameters: {gamma: 2.1009},
     xi: [[0.9393, 0.030814], [0.093527, 0.92682]], reference: -0.015936}
  - {name: table 3 row 1, mesh: {n: 10}, start: small-sines, parameters: {gamma: 2.2831},
     xi: [[0.81147, 0.26021], [0.011742, 0.96949]], reference: -0.027452}
  - {name: table 3 row 2, mesh: {n: 10}, start: small-sines, parameters: {gamma: 2.2695},
     xi: [[0.95366, 0.26272], [0.058398, 0.90193]], reference: -0.022328}
  - {name: table 3 row 3, mesh: {n: 10}, start: small-sines, parameters: {gamma: 2.2432},
     xi: [[0.73263, 0.11277], [0.016989, 0.66646]], reference: -0.011148}
  - {name: table 3 row 4, mesh: {n: 10}, start: small-sines, parameters: {gamma: 2.2172},
     xi: [[0.81183, 0.018199], [0.19432, 0.94954]], reference: -0.021571}
  - {name: table 3 row 5, mesh: {n: 10}, start: small-sines, parameters: {gamma: 2.1748},
     xi: [[0.96109, 0.035623], [0.029006, 0.94156]], reference: -0.04477}
  - {name: table 4 row 1, mesh: {n: 20}, start: sine-bubble, parameters: {gamma: 2.2574},
     xi: [[0.9462, 0.069215], [0.13961, 0.5878]], reference: -0.00032465}
  - {name: table 4 row 2, mesh: {n: 20}, start: sine-bubble, parameters: {gamma: 2.215},
     xi: [[0.94937, 0.041621], [0.2072, 0.70936]], reference: -0.0062741}
  - {name: table 4 row 3, mesh: {n: 20}, start: sine-bubble, parameters: {gamma: 2.1686},
     xi: [[0.78787, 0.046076], [0.023873, 0.97483]], reference: -0.0019017}
  - {name: table 4 row 4, mesh: {n: 20}, start: sine-bubble, parameters: {gamma: 2.1235},
     xi: [[0.98475, 0.0044322], [0.072928, 0.79571]], reference: -0.0054715}
  - {name: table 4 row 5, mesh: {n: 20}, start: sine-bubble, parameters: {gamma: 2.1123},
     xi: [[0.94015, 0.08685], [0.11937, 0.82277]], reference: -0.0039773}
  - {name: table 5 row 1, mesh: {n: 20}, start: bubble, parameters: {gamma: 2.271},
     xi: [[0.83944, 0.1465], [0.071469, 0.81019]], reference: -0.015311}
  - {name: table 5 row 2, mesh: {n: 20}, start: bubble, parameters: {gamma: 2.2478},
     xi: [[0.72394, 0.011739], [0.09617, 0.82701]], reference: -0.0084443}
  - {name: table 5 row 3, mesh: {n: 20}, start: bubble, parameters: {gamma: 2.2426},
     xi: [[0.94433, 0.0010596], [0.29449, 0.92457]], reference: -0.021666}
  - {name: table 6 row 1, mesh: {n: 20}, start: small-sines, parameters: {gamma: 2.3057},
     xi: [[0.86869, 0.088879], [0.17486, 0.88434]], reference: -0.00058231}
  - {name: table 7 row 1, mesh: {n: 10}, start: sine-bubble, parameters: {gamma: 2.2565},
     xi: [[7.1776, 0.60596], [2.9995, 8.575]], reference: -15.0015}
  - {name: table 7 row 2, mesh: {n: 10}, start: sine-bubble, parameters: {gamma: 2.2509},
     xi: [[5.9909, 1.7873], [0.20139, 8.4131]], reference: -54.9543}
  - {name: table 7 row 3, mesh: {n: 10}, start: sine-bubble, parameters: {gamma: 2.2064},
     xi: [[6.783, 1.3577], [0.60081, 9.0508]], reference: -87.8799}
  - {name: table 7 row 4, mesh: {n: 10}, start: sine-bubble, parameters: {gamma: 2.1448},
     xi: [[7.245, 0.56314], [0.010342, 5.7141]], reference: -63.0402}
  - {name: table 7 row 5, mesh: {n: 10}, start: sine-bubble, parameters: {gamma: 2.1315},
     xi: [[9.0147, 1.335], [0.62929, 6.8561]], reference: -2.2415}
  - {name: table 7 row 6, mesh: {n: 10}, start: sine-bubble, parameters: {gamma: 2.1024},
     xi: [[8.9732, 0.35831], [1.0778, 7.6424]], reference: -102.372}
  - {name: table 7 row 7, mesh: {n: 10}, start: sine-bubble, parameters: {gamma: 2.0842},
     xi: [[9.7037, 0.54265], [0.47065, 9.7007]], reference: -272.5885}
  - {name: table 8 row 1, mesh: {n: 10}, start: bubble, parameters: {gamma: 2.302},
     xi: [[4.6987, 1.4696], [0.014401, 5.2997]], reference: -53.0445}
  - {name: table 8 row 2, mesh: {n: 10}, start: bubble, parameters: {gamma: 2.2834},
     xi: [[9.4925, 1.5355], [0.25502, 6.5724]], reference: -181.2429}
  - {name: table 8 row 3, mesh: {n: 10}, start: bubble, parameters: {gamma: 2.2673},
     xi: [[8.7277, 0.97433], [0.65593, 8.8613]], reference: -570.7369}
  - {name: table 8 row 4, mesh: {n: 10}, start: bubble, parameters: {gamma: 2.2574},
     xi: [[9.4153, 1.616], [2.0106, 8.3604]], reference: -198.4102}
  - {name: table 8 row 5, mesh: {n: 10}, start: bubble, parameters: {gamma: 2.1757},
     xi: [[5.9704, 0.6489], [0.34235, 5.4928]], reference: -63.3355}
  - {name: table 8 row 6, mesh: {n: 10}, start: bubble, parameters: {gamma: 2.1677},
     xi: [[8.4074, 0.53192], [1.1414, 9.1345]], reference: -304.8817}
  - {name: table 9 row 1, mesh: {n: 10}, start: small-sines, parameters: {gamma: 2.2822},
     xi: [[6.5364, 0.31994], [1.4218, 8.597]], reference: -205.0655}
  - {name: table 9 row 2, mesh: {n: 10}, start: small-sines, parameters: {gamma: 2.2432},
     xi: [[7.2798, 0.46976], [2.1372, 6.3297]], reference: -58.5336}
  - {name: table 9 row 3, mesh: {n: 10}, start: small-sines, parameters: {gamma: 2.2413},
     xi: [[6.9509, 2.2428], [0.74368, 6.6601]], reference: -28.61}
  - {name: table 9 row 4, mesh: {n: 10}, start: small-sines, parameters: {gamma: 2.2358},
     xi: [[9.2135, 2.6252], [0.11778, 8.665]], reference: -366.9857}
  - {name: table 9 row 5, mesh: {n: 10}, start: small-sines, parameters: {gamma: 2.1299},
     xi: [[8.7022, 1.0632], [0.94471, 7.2276]], reference: -40.9998}
  - {name: table 10 row 1, mesh: {n: 20}, start: sine-bubble, parameters: {gamma: 2.2936},
     xi: [[8.3364, 2.7385], [1.4706, 9.0459]], reference: -101.9413}
  - {name: table 10 row 2, mesh: {n: 20}, start: sine-bubble, parameters: {gamma: 2.237},
     xi: [[9.7842, 0.51061], [1.6791, 9.5567]], reference: -680.8128}
  - {name: table 10 row 3, mesh: {n: 20}, start: sine-bubble, parameters: {gamma: 2.2181},
     xi: [[5.5244, 2.1469], [0.25663, 6.2953]], reference: -18.6345}
  - {name: table 11 row 1, mesh: {n: 20}, start: bubble, parameters: {gamma: 2.1931},
     xi: [[7.7158, 0.88689], [1.4781, 5.9489]], reference: -9.7677}
  - {name: table 11 row 2, mesh: {n: 20}, start: bubble, parameters: {gamma: 2.1767},
     xi: [[3.8016, 0.8981], [0.063279, 2.8256]], reference: -0.57306}
  - {name: table 11 row 3, mesh: {n: 20}, start: bubble, parameters: {gamma: 2.1733},
     xi: [[9.9608, 1.4626], [1.1029, 7.602]], reference: -46.4173}
  - {name: table 11 row 4, mesh: {n: 20}, start: bubble, parameters: {gamma: 2.1575},
     xi: [[7.3999, 1.4032], [0.39645, 9.7827]], reference: -67.3851}
  - {name: table 12 row 1, mesh: {n: 20}, start: small-sines, parameters: {gamma: 2.293},
     xi: [[8.6493, 3.0288], [1.0635, 9.3453]], reference: -181.5976}
  - {name: table 12 row 2, mesh: {n: 20}, start: small-sines, parameters: {gamma: 2.2577},
     xi: [[8.3502, 0.7933], [1.1585, 8.4219]], reference: -409.6368}
  - {name: table 12 row 3, mesh: {n: 20}, start: small-sines, parameters: {gamma: 2.2225},
     xi: [[9.0082, 1.8819], [0.98139, 9.5437]], reference: -365.0452}
  - {name: table 12 row 4, mesh: {n: 20}, start: small-sines, parameters: {gamma: 2.2051},
     xi: [[5.8729, 1.522], [0.21613, 4.8101]], reference: -16.003}
  - {name: table 12 row 5, mesh: {n: 20}, start: small-sines, parameters: {gamma: 2.1157},
     xi: [[8.6712, 0.1889], [0.092423, 7.6643]], reference: -179.8743}
