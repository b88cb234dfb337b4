"""Files as desks have them, read into input messages. See docs/files.md."""
