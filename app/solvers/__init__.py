"""Minimisers and line searches over an objective. They know no density and no file."""
