"""What the link and diagnostics stages build on: greetings, deliveries and the queue to send."""
