"""Step 2: from a table's header to its kind, and to the field of each column."""
