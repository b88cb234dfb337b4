"""The compiled per-tick path. Internal: `pricing.valuation.engine` prepares its arrays."""
