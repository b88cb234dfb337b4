"""Talking to Kafka, through aiokafka's consumer, producer and admin client."""
