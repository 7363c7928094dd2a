"""A material law along paths of stretches, and where its three criteria of stability fail."""
