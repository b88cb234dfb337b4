"""The library's exceptions."""


class PricingError(ValueError):
    """Terms or market data that cannot be priced. The message names the cause."""
