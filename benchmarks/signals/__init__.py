"""The benchmarks' recordings and their scorer: from `shared` beside the clone, or stand-ins."""
