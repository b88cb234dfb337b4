"""The compiled part of marks: which quotes to trust, and what their peers say."""
