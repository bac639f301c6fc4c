"""Text that is fit for a terminal."""


def printable(text: str) -> str:
    """Names come from users' files, and must not reach the terminal as control codes."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)


def bar(share: float, cells: int) -> str:
    whole, eighths = divmod(round(8 * cells * min(max(share, 0), 1)), 8)
    return ("█" * whole + " ▏▎▍▌▋▊▉"[eighths].strip()).ljust(cells)
