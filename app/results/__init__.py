"""The result folder and all that is in it, and what the terminal shows."""
