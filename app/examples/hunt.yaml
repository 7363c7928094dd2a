# Discover a counterexample to Morrey's problem from random data, and prove it
study: hunt
density: {family: polynomial, shape: [3, 2], degree: 4, homogeneous: false}
search: {starts: 60}
seed: 0
