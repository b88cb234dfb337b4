"""A cell's text as a number, a date or a term. The later steps share these."""
