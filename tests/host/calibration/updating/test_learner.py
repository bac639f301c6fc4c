"""One recalibration, and the table of units that it revises."""

from dataclasses import replace

import numpy as np
import pytest

from myoedge.host import drop_units
from myoedge.host.calibration import Learner
from myoedge.host.calibration.updating.unit_table import DEAD_AFTER, UnitTable
from myoedge.protocol.model import MAX_UNITS
from support.changes import HARDER, RATE_HZ, in_use, learnt, model


@pytest.mark.parametrize("level", [0, 0.02, 1e30])
def test_nothing_is_learnt_from_a_flat_line_or_from_noise(level):
    noise = np.random.default_rng(0).normal(0, level, (5 * RATE_HZ, 1)).astype(np.float32)
    assert Learner(model()).revise(noise) is None


def test_a_unit_that_the_user_dropped_stays_dropped():
    given = drop_units(model(**HARDER), model(**HARDER).units["number"][:1])
    revised = Learner(given).revise(in_use(**HARDER).read(0, 8 * RATE_HZ))
    assert len(revised.units) == len(learnt(**HARDER).learnt.units) - 1


def test_dead_units_make_room_and_living_ones_do_not():
    full = UnitTable.of(model())
    full.entries = [replace(full.entries[0]) for _ in range(MAX_UNITS)]
    new = replace(full.entries[0], is_learnt=True)
    assert not full.add(new)
    full.entries[3].idle, full.entries[7].is_awake = DEAD_AFTER, False
    assert full.add(new) and full.add(new) and not full.add(new)
    assert [row for row, entry in enumerate(full.entries) if entry is new] == [3, 7]
