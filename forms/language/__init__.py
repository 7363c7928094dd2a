"""The formula language: its text, its graph and its exact meaning. All of it is trusted."""
