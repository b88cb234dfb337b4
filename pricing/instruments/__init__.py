"""Terms and quotes, and the schedules that they resolve into."""
