"""How good a unit is, without a reference: by its rhythm, and by its MUAP beside the others'."""
