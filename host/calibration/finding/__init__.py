"""The blind search for units.

Until a round changes nothing, or two gain nothing:

1. Propose. Bursts in the whitened residual are aligned between samples, and their tightest
   clusters become new MUAPs, averaged with little weight on overlaps. A second, blurred view finds
   smooth and unstable units.
2. Split a unit that discharges as two would, parting the spikes that come too close.
3. Try. The decomposer runs with all MUAPs. Spikes that only patch up a larger unit at a fixed lag
   are taken away. Then the MUAPs, the posture with their sways, and the whitener are refitted.
4. Merge units that are alike and keep out of each other's refractory period, or that take turns as
   the posture changes, and drop those with under twelve spikes.

The round with the most spikes that the grades call right is kept. If it explains under half of the
signal (three quarters at 4 kHz), the search runs again, allowing 50 µs of fibre jitter, and the
better result stands. Last, a unit that starts where its like stops is joined to it, since the
needle has moved.
"""
