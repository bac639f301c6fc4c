"""Tells which channels form a site, and when each site's own muscle is active."""
