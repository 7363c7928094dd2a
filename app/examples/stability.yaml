# Up to what stretch can a Yeoh fit be trusted? It fails in a window, and recovers
study: stability
density: {formula: "C10*(I1 - 3) + C20*(I1 - 3)^2 + C30*(I1 - 3)^3", incompressible: true}
parameters: {C10: 0.5, C20: -0.11, C30: 0.0125}
