"""The decomposer's back ends and the block that they are handed, by the loop or by the host."""
