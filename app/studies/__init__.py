"""One file for each question that a user can ask. Studies return values, and write nothing."""
