"""The ways in which messages reach a feed: lines on standard input, HTTP and MQTT."""
