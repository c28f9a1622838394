"""What a cell says: a number, a time, or the name of a column."""
