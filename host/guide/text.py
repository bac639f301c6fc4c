"""The target in a terminal: what to do now, and two bars to keep level."""

import sys
import time

import numpy as np

from ..monitor.keyboard import owns_terminal, reading_keys
from ..terminal import bar
from .take import Take
from .target import REST, efforts, instruction

FRAME_S = 0.05
CELLS = 20


def show_text(take: Take) -> None:
    """On stderr. With no terminal it begins at once, and prints each new instruction."""
    with reading_keys(take.press):
        if not owns_terminal():
            take.begin()
        elif not take.begun:
            print("Enter begins, and space cancels.", file=sys.stderr)
        said, redrawn = "", sys.stderr.isatty()
        while not take.finished():
            time.sleep(FRAME_S)
            if not take.begun:
                continue
            wanted = "No samples" if take.silent else instruction(take.target, take.time_s)
            wanted = "No force" if take.lacks_force and not take.silent else wanted
            line = f"{take.time_s:3.0f} s  {wanted:10}"
            if redrawn:
                print(f"\r{line} {_bars(take)}\033[K", end="", file=sys.stderr, flush=True)
            elif wanted != said:
                print(line.rstrip(), file=sys.stderr, flush=True)
            said = wanted
        print(end="\n" * redrawn, file=sys.stderr)


def _bars(take: Take) -> str:
    """Of the fingers that are asked for, or else of the one that pulls most."""
    wanted, pulls = (
        efforts(take.target, take.time_s),
        np.nan_to_num(take.effort()[1][-1:]).sum(axis=0),
    )
    target, own = wanted.max(), pulls[wanted > REST].mean() if wanted.max() > REST else pulls.max()
    return f"target |{bar(target, CELLS)}| you |{bar(own, CELLS)}|"
