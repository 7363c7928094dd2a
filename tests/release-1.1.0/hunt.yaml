study: hunt
density: {family: polynomial, shape: 3x2}
hunt: {score: plain, go_on: true}
search: {starts: 4}
output: {figures: none}
