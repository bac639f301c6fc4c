import numpy as np
import pytest

from myoedge.protocol.errors import InputError
from myoedge.protocol.mapping import Mapping

GOOD = {"outputs": ["force"], "units": [3, 1], "weights": np.ones((1, 2, 2)), "smoothing_s": 0.1}
POOLS = {"units": np.ones((1, 2, 5)), "amplitude": [[1] * 4], "channels": [[1]], "mix": [[1]]}


@pytest.mark.parametrize(
    "damage",
    [
        {"outputs": ["elbow"]},
        {"outputs": ["ring", "ring"], "weights": np.ones((2, 2, 2))},
        {"units": [1, 1]},
        {"units": [1.5, 2]},
        {"units": 1},
        {"weights": np.ones((1, 3, 2))},
        {"weights": np.full((1, 2, 2), np.nan)},
        {"smoothing_s": 0},
        {"smoothing_s": None},
        {"pools": 3},
        {"pools": {}},
        {"pools": POOLS | {"units": np.ones((1, 3, 5))}},
        {"pools": POOLS | {"amplitude": np.zeros((1, 4))}},
        {"pools": POOLS | {"channels": 1}},
        {"pools": POOLS | {"mix": [[np.nan]]}},
    ],
)
def test_a_damaged_mapping_is_refused(damage):
    assert Mapping(**GOOD, pools=POOLS).outputs == ("force",)
    with pytest.raises(InputError, match="mapping is damaged"):
        Mapping(**GOOD | damage)
