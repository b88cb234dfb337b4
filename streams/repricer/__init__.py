"""Messages in, messages out: the deterministic core that the worker and the files share."""
