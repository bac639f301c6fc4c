"""The steps of .ci/aarch64: do the same work on two processors, and compare the results."""

import io
import json
import platform
import sys
from contextlib import redirect_stdout
from pathlib import Path
from unittest import mock

import numpy as np

from myoedge.host.calibration import calibrate
from myoedge.host.cli.main import main
from myoedge.host.decomposition import decompose
from myoedge.host.delay import estimate_velocity
from myoedge.host.delay.simulation import simulate_surface
from myoedge.host.recording import Recording
from myoedge.host.simulation import simulate
from myoedge.protocol.link import messages
from myoedge.protocol.model_file import load_model, save_model
from support import edge_rig

SIGNALS = {
    "wire": {"units": 8, "channels": 1, "seed": 1},
    "array": {"units": 16, "channels": 4, "seed": 2, "hum_mv": 0.05, "drift": 0.1},
}
RATE_HZ = edge_rig.RATE_HZ


def prepare():
    array = simulate_surface(3)
    np.savez("surface", signal=array.signal, rate_hz=array.rate_hz, spacing_mm=array.spacing_mm)
    for name, options in SIGNALS.items():
        simulation = simulate(20, rate_hz=RATE_HZ, **options)
        np.save(f"{name}.npy", simulation.recording.read())
        save_model(calibrate(_recording(name), simulation.templates), Path(f"{name}.model"))


def record(path):
    results = {}
    for name in SIGNALS:
        spikes = decompose(_recording(name), load_model(Path(f"{name}.model"))).spikes
        results |= {f"{name} {field}": spikes[field] for field in spikes.dtype.names}
        print(platform.machine(), name, len(spikes), "spikes", flush=True)
    with np.load("surface.npz") as array:
        tracked = estimate_velocity(
            array["signal"], float(array["rate_hz"]), float(array["spacing_mm"])
        )
    results["surface velocity"] = tracked.velocity_m_s[np.isfinite(tracked.velocity_m_s)]
    np.savez(path, machine=platform.machine(), **results, **_whole_edge())


def compare(*paths):
    here, there = (dict(np.load(path)) for path in paths)
    assert here.pop("machine") != there.pop("machine")
    assert np.ptp(here["edge joints"]) > 0.1, "the hand never moved"
    failed = 0
    for name, values in here.items():
        assert len(values) > 50, name
        same_size = values.shape == there[name].shape
        gap = np.abs(values - there[name]).max() if same_size else np.inf
        print(f"{name}: {len(values)} and {len(there[name])} values, largest difference {gap:g}")
        failed += not gap <= _tolerance(name)
    print(f"{len(here) - failed} passed, {failed} failed")
    sys.exit(int(failed > 0))


def demo():
    """On the real clock, which an emulator may not keep up with; so its spikes may differ."""
    # qemu lacks the ioctl for unusual baud rates, which a pseudo-terminal ignores anyway.
    with mock.patch("serial.Serial._set_special_baudrate"), redirect_stdout(io.StringIO()) as out:
        assert main(["demo", "--seconds", "10", "--json"]) == 0
    facts = json.loads(out.getvalue())
    print({name: facts[name] for name in ("spikes", "hand_replies", "narrowest_beam", "faults")})
    assert facts["spikes"] > 0 and facts["hand_replies"] > 0
    assert not {"exception", "backend_error"} & set(facts["faults"])
    assert facts["learner"] != "failed"


def _tolerance(name):
    """Units and decisions must be equal. Sums that the compiler reorders may round otherwise."""
    return {"time_s": 0.01 / RATE_HZ, "position": 0.01, "joints": 1e-3, "velocity": 1e-3}.get(
        name.split()[1], 0
    )


def _recording(name):
    return Recording.from_array(np.load(f"{name}.npy"), RATE_HZ, "mV")


def _whole_edge():
    """Link frames in, an emulated hand out, on a clock that waits for the processor."""
    muscle = np.load("wire.npy"), load_model(Path("wire.model"))
    with mock.patch.object(edge_rig, "muscle", lambda: muscle), edge_rig.edge_rig() as rig:
        rig.arm()
        rig.run(8)
    spikes = np.frombuffer(b"".join(m.table for m in rig.of(messages.Spikes)), messages.SPIKE_ROW)
    joints = np.frombuffer(b"".join(m.table for m in rig.of(messages.Status)), messages.JOINT_ROW)
    return {
        **{
            f"edge {field}": spikes[field].astype(float)
            for field in ("position", "unit", "decided")
        },
        "edge joints": joints["commanded"],
    }


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
