"""The application: from an experiment file to its results."""
