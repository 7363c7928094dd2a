"""Convexity and polyconvexity by rules. docs/rules.md has the proofs."""
