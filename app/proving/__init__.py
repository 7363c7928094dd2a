"""Finds proofs, and rounds them to exact numbers. Nothing here is trusted."""
