"""From a recording to a `PreparedSignal`: which stretch and channels, and which filters."""
