"""Step 1: a file of any format as numbered rows of text, or as JSON records."""
