"""What the studies of the Jensen gap have in common: their keys, their verdict, their words."""
