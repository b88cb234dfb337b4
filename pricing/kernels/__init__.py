"""The compiled per-tick path. Internal: `pricing.engine` prepares its arrays."""
