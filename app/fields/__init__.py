"""Searches over P1 fields: solves, starts, refinement and the second variation."""
