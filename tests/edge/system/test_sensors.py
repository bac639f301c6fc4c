import math
import os

import pytest

from myoedge.edge.system.sensors import power_w, reporting_sensors, temperature_c
from support.edge_rig import edge_rig
from support.jetson_files import ZONES, imitate_orin, rails, write_files
from support.waiting import wait_until


def test_the_laptop_hears_the_hottest_zone_and_the_total_power(tmp_path):
    imitate_orin(tmp_path, tmp_path)
    with edge_rig() as rig, reporting_sensors(rig.runtime.parts.run_state, tmp_path):
        wait_until(lambda: rig.report["power_w"] > 0)
        rig.greet()
        rig.run(0.2)
        assert (rig.view.status.temperature_c, rig.view.status.power_w) == pytest.approx(
            (51.5, 7.5)
        )


def test_an_agx_adds_up_its_rails_and_counts_none_twice(tmp_path):
    parts = {"VDD_GPU_SOC": (20_000, 500), "VDD_CPU_CV": (20_000, 100), "VIN_SYS_5V0": (5000, 800)}
    others = dict.fromkeys(("NC", "VDDQ_VDD2_1V8AO", "sum of shunt voltages"), (5000, 200))
    write_files(tmp_path, rails(**parts, **others))
    assert power_w(tmp_path) == pytest.approx(16)


def test_zones_that_do_not_answer_are_left_out(tmp_path, monkeypatch):
    write_files(tmp_path, {f"{ZONES}0/temp": "40000\n", f"{ZONES}1/temp": "n/a"})
    (tmp_path / f"{ZONES}2/temp").mkdir(parents=True)
    assert temperature_c(tmp_path) == 40
    # An empty pipe answers with EAGAIN, as the sensor of a sleeping part does.
    empty, writer = os.pipe2(os.O_NONBLOCK)
    with os.fdopen(writer, "wb"), os.fdopen(empty, "rb"), monkeypatch.context() as patch:
        patch.setattr(
            type(tmp_path), "open", lambda *_, **__: os.fdopen(empty, "rb", 0, closefd=False)
        )
        assert math.isnan(temperature_c(tmp_path))


def test_a_machine_without_sensors_says_unknown(tmp_path):
    assert math.isnan(temperature_c(tmp_path)) and math.isnan(power_w(tmp_path))
