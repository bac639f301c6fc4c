"""The stage that ends a turn: answers, reports and the signal, for the laptop."""
