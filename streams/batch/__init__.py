"""The repricer fed from files instead of a broker."""
