"""From UFL to a graph, and from a graph back to text."""
