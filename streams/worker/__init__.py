"""The repricer as a member of a Kafka consumer group."""
