"""What the dashboard holds of the feed, and how a reader picks from it. No HTTP in here."""
