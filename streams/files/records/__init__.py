"""Step 3: each row as the fields of its messages."""
