"""The demo: every part as a process of its own, and the feed in the terminal."""
