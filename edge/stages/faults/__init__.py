"""The stages that look for reasons not to trust the signal. Control decides what follows."""
