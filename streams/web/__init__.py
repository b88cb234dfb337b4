"""The dashboard: a consumer of the output topics that serves them to browsers and programs."""
