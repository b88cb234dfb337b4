"""The service around the pricing library. Its public Python API is `streams.client`."""
