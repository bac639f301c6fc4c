"""The units' colours, which the windows and the report share."""

# Each has a contrast of 3 or more against both the windows' dark panels and the report's white.
UNIT_COLOURS = (
    *("#2b95f0", "#e6730f", "#23a845", "#f0435f", "#9a6cf5", "#a8920a", "#0fa3a3", "#e352c8"),
    *("#a6704a", "#5569e8", "#9b4b91", "#007850", "#aa87b4", "#c33700", "#9b37d2", "#787800"),
    *("#d20f82", "#008700", "#cd7d78", "#8269be", "#789b6e", "#a5505a", "#0f828c", "#be3cb4"),
    *("#d70046", "#007dc8", "#c85f91", "#cd64fa", "#6987b4", "#ff4b9b", "#556996", "#9b6e8c"),
)


def unit_colour(number: int) -> str:
    """By its number, so a unit keeps its colour when others are dropped, merged or learnt."""
    return UNIT_COLOURS[(number - 1) % len(UNIT_COLOURS)]
