from myoedge.host.cli.common.output import time_left


def test_the_time_left_counts_down_between_steps_and_never_runs_out():
    told = [time_left(0.25, 30, now_s) for now_s in (30, 61, 500)]
    assert told == ["about 1:30 left", "about 0:59 left", "about 0:01 left"]
    assert time_left(0, 0, 5) == ""
