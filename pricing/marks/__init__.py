"""Marks: the best estimate of each bond's mid, from its own quotes and those of its peers."""
