"""The messages on every topic: their definitions, validation and encoding."""
