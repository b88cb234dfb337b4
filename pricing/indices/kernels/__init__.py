"""The compiled work on an index. It calls the one pricer, in `pricing.kernels`."""
