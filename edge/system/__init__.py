"""What a run hears from the machine, and tells it, off the loop."""
