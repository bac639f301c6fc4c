"""The edge's side of learning: when the learner is asked, and how its models reach the loop."""
