"""What issuers tell the sector fit, and the curves that it gives back to them."""
