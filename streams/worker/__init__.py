"""The worker: stages that run as Faust agents, in one Kafka consumer group."""
