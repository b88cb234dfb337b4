"""The second stage: indices and books, which span issuers, from the first stage's outputs."""
