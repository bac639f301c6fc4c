"""The decomposer stage: the block that it is handed, and its back ends."""
