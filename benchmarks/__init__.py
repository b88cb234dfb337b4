"""`python -m benchmarks`: each row beside its peer, in one run."""
