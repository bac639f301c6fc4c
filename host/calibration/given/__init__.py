"""Units that the user brings: as templates, in an earlier model, or as spike trains."""
