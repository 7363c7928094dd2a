"""Laminates within laminates: trees of rank-one splits, and the search for the lowest."""
