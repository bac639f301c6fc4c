"""What `train` and `guide` say of the sites behind each output, and of what went badly."""

import logging
from collections.abc import Sequence
from typing import Any

from ....protocol.sites import AnyModel
from ...training import Training
from ...training.training import POOR_R2, sites_of_outputs

_log = logging.getLogger(__name__)


def training_facts(
    model: AnyModel, training: Training, confused: Sequence[tuple[str, str]]
) -> dict[str, Any]:
    """Of the trained model. It also warns of each output that will not move as it should."""
    sites = sites_of_outputs(model)
    for first, second in confused:
        text = "Could not tell %s from %s: one moves with the other. %s"
        _log.warning(text, first, second, "Give each a wire in a muscle of its own.")
    for score in training.scores:
        if not sites[score.name]:
            text = "No site tells of %s, so it stays open. Check the wire in its muscle."
            _log.warning(text, score.name)
        elif score.r2 < POOR_R2 and not any(score.name in pair for pair in confused):
            _log.warning(
                "The spikes predict %s poorly. Check that the target and the recording share a "
                "clock, and repeat each movement several times.",
                score.name,
            )
    outputs = [score._asdict() | {"sites": sites[score.name]} for score in training.scores]
    return {"outputs": outputs, "confused": confused}
