"""What can be set about a run, and the file that sets it."""
