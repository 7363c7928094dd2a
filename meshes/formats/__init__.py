"""One reader for each format of mesh file. Each gives a `Contents`, or raises."""
