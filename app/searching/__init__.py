"""The machinery that the studies share: solves, starts, stability analysis and evidence."""
