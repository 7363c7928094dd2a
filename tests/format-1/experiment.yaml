# The files beside this one were written in format 1. Every later version must open them as they are.
density: double-well
xi: [[0, 0], [0, 0]]
output: {figures: none, snapshots: false}
cases:
  - {mesh: {n: 3}, solver: {method: lbfgs, iterations: 8}}
  - {study: search, mesh: {n: 2}, search: {starts: 4}}
