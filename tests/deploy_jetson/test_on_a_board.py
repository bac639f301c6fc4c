"""One board's life, in order: install, upgrade, failed upgrades, uninstall. `.ci/board` runs it.

systemd, its sandbox, ssh, sudo and pip are real. The processor and Python are this machine's.
"""

import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from myoedge.host.deploy.bundle import FOLDER
from myoedge.host.deploy.wheel import INSTALLER
from myoedge.protocol.model_file import save_model
from support.edge_rig import muscle
from support.jetson_files import PORTS, RELEASES, write_files
from support.waiting import wait_until

pytestmark = pytest.mark.slow

MODEL = "/home/lab/arm's $(one).model"
INSTALL = "/checkout/deploy_jetson/install.sh"
GETTY = "serial-getty@ttyGS0"
# What the `myoedge run` of a broken release does.
BREAKAGES = {
    "does not load": "sys.exit(1)",
    "does not start": "sys.exit('--config' in sys.argv)",
    "is interrupted": "'--config' in sys.argv and time.sleep(600)",
}


@pytest.fixture(scope="module", autouse=True)
def model(board):
    save_model(muscle()[1], board.root / MODEL[1:])


def files(board, *folders):
    return set(
        board.run("find", *folders, "-printf", "%p %s %T@\n", check=False).stdout.split("\n")
    )


def assert_running_from_its_cache(board):
    wait_until(lambda: board.service("ActiveState") == "active")
    assert board.service("StatusText") == "disarmed"
    run = f"_SYSTEMD_INVOCATION_ID={board.service('InvocationID')}"
    wait_until(lambda: "Back end" in board.run("journalctl", run).stdout)
    assert "Compiling" not in board.run("journalctl", run).stdout


def test_a_dry_run_changes_nothing(board, deploy):
    before = files(board, "/etc", "/opt", "/usr/local")
    done = deploy("--dry-run", "--free-console", "--model", board.root / MODEL[1:])
    assert done.returncode == 0 and "cupy-cuda12x" in done.stdout and "useradd" in done.stdout
    write_files(board.root, {"etc/nv_tegra_release": RELEASES[7]})
    assert "cupy-cuda13x" in board.run(INSTALL, "--dry-run").stdout
    assert "use --offline 7" in deploy("--dry-run", "--offline", "6").stdout
    write_files(board.root, {"etc/nv_tegra_release": RELEASES[6]})
    changed = before ^ files(board, "/etc", "/opt", "/usr/local")
    assert {line.split()[0] for line in changed} == {"/etc/nv_tegra_release"}


def test_an_install_from_a_checkout_waits_for_a_model(board):
    assert "run this again with --model" in board.run(INSTALL).stdout
    assert board.service("UnitFileState") == "disabled"
    assert not list((board.root / "checkout").glob("*.egg-info"))


def test_console_and_power_are_left_alone_unless_asked(board):
    done = board.run(INSTALL, "--model", MODEL, check=False)
    assert done.returncode == 3, done.stdout
    assert "has a login prompt" in done.stdout and "(JetPack 6)" in done.stdout
    assert board.service("ActiveState", GETTY) == "active"
    assert "pmode:0000" in board.run("cat", "/var/lib/nvpmodel/status").stdout


def test_with_the_console_freed_it_runs_disarmed_in_its_sandbox(board):
    output = board.run(INSTALL, "--free-console", "--power-mode", "2").stdout
    assert "installed already" in output and "2 (MAXN)" in output, output
    assert_running_from_its_cache(board)
    assert board.service("UnitFileState") == "enabled"
    status = board.run("cat", f"/proc/{board.service('MainPID')}/status").stdout
    assert "Uid:\t0\t" not in status and "CapBnd:\t0000000000000000" in status
    assert "NoNewPrivs:\t1" in status and "Seccomp:\t2" in status
    cached = board.run("find", "/opt/myoedge/current/cache", "-name", "*.nbi").stdout
    assert all(stage in cached for stage in ("bind_listen", "bind_replay", "bind_track_surface"))


def test_systemd_accepts_the_unit(board):
    assert board.run("systemd-analyze", "verify", "myoedge.service").stdout == ""
    board.run("systemd-analyze", "security", "--threshold=30", "myoedge.service")


def test_udev_names_the_ports_and_hurries_the_adapter(board):
    def rules_for(device):
        return board.run("udevadm", "test", f"/sys/devices/{device}").stdout

    for name, device in PORTS.items():
        output = rules_for(device)
        assert f"/dev/myoedge/{name}" in output and "ID_MM_DEVICE_IGNORE=1" in output, output
    assert "latency_timer' writing '1'" in rules_for("usb1/1-2/1-2:1.0/ttyUSB0")


def test_a_repeat_does_not_disturb_the_service(board):
    process = board.service("MainPID")
    assert "left running" in board.run(INSTALL, "--model", MODEL).stdout
    assert board.service("MainPID") == process
    assert "52 C" in board.run("/opt/myoedge/current/deploy/install.sh", "--doctor").stdout


def test_the_watchdog_restarts_a_frozen_service(board):
    process = board.service("MainPID")
    board.run("systemctl", "kill", "--signal=STOP", "myoedge")
    wait_until(lambda: board.service("MainPID") not in (process, "0"))
    assert_running_from_its_cache(board)
    assert "Watchdog timeout" in board.run("journalctl", "--unit=myoedge").stdout


def test_an_offline_upgrade_over_ssh_keeps_the_settings(board, deploy):
    config = board.root / "etc/myoedge/myoedge.toml"
    config.write_text(edited := config.read_text().replace("# paths = 64", "paths = 48"))
    (board.root / "etc/pip.conf").write_text("[global]\nno-index = true\n")
    done = deploy("--offline", "6")
    assert done.returncode == 0, done.stdout
    assert board.run("myoedge", "--version").stdout.startswith("myoedge 9")
    assert_running_from_its_cache(board)
    assert config.read_text() == edited
    assert len(list((board.root / "opt/myoedge/releases").iterdir())) == 1
    assert not list((board.root / "tmp").glob("myoedge-*"))


def test_settings_that_cannot_start_are_taken_back(board, deploy, tmp_path):
    """/dev/null passes for a port until it is opened, so this fails only after the switch."""
    config = board.root / "etc/myoedge/myoedge.toml"
    before = config.read_text()
    (tmp_path / "bad.toml").write_text("model='new.model'\nsource='link'\nlink.port='/dev/null'")
    options = "--config", tmp_path / "bad.toml", "--model", board.root / MODEL[1:]
    done = deploy("--offline", "6", *options)
    assert done.returncode == 1 and "The previous version is running" in done.stdout, done.stdout
    assert config.read_text() == before and not config.with_name("new.model").exists()
    assert_running_from_its_cache(board)


@pytest.mark.parametrize("breakage", BREAKAGES)
def test_a_broken_release_leaves_the_previous_one_running(board, breakage):
    current, process = board.root / "opt/myoedge/current", board.service("MainPID")
    release = current.readlink()
    unpack_broken_bundle(board, BREAKAGES[breakage])
    installer = ("systemd-run", "--unit=installer", "--collect", "--wait", "--pipe")
    with ThreadPoolExecutor(1) as pool:
        installing = pool.submit(board.run, *installer, f"/{FOLDER}/install.sh", check=False)
        if breakage == "is interrupted":  # as by a dropped connection
            wait_until(lambda: board.service("SubState") == "start")
            board.run("systemctl", "kill", "--signal=HUP", "installer")
    done = installing.result()
    assert done.returncode and "The previous version is running" in done.stdout, done.stdout
    assert current.readlink() == release
    assert (board.service("MainPID") == process) == (breakage == "does not load")
    assert_running_from_its_cache(board)


def unpack_broken_bundle(board, run):
    """Its myoedge needs no dependencies, and passes the rehearsal and doctor."""
    folder = board.root / FOLDER
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(INSTALLER, folder)
    no_pins = "cupy==0; os_name==''"
    write_files(folder, {"wheels/jetpack": "6", "requirements-jetpack6.txt": no_pins})
    shutil.copy(next((board.root / "index").glob("pip-*.whl")), folder / "wheels")
    members = {
        "myoedge/main.py": f"import sys, time\ndef main():\n if 'run' in sys.argv: {run}",
        "myoedge/host/cli/rehearse.py": "print('/etc/myoedge/myoedge.model')",
        "myoedge-99.dist-info/METADATA": "Metadata-Version: 2.1\nName: myoedge\nVersion: 99\n",
        "myoedge-99.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n",
        "myoedge-99.dist-info/entry_points.txt": "[console_scripts]\nmyoedge=myoedge.main:main",
        "myoedge-99.dist-info/RECORD": "",
    }
    with zipfile.ZipFile(folder / "myoedge-99-py3-none-any.whl", "w") as wheel:
        for name, text in members.items():
            wheel.writestr(name, text)


def test_a_replaced_model_is_kept(board, deploy, tmp_path):
    old = (board.root / MODEL[1:]).read_bytes()
    save_model(replace(muscle()[1], explained=0.5), tmp_path / "new.model")
    done = deploy("--offline", "6", "--model", tmp_path / "new.model")
    assert done.returncode == 0, done.stdout
    settings = board.root / "etc/myoedge"
    assert (settings / "myoedge.model").read_bytes() == (tmp_path / "new.model").read_bytes()
    assert [path.read_bytes() for path in settings.glob("replaced/*.model")] == [old]


def test_uninstalling_keeps_only_the_settings(board, deploy):
    settings = files(board, "/etc/myoedge", "-type", "f")
    for _ in range(2):
        done = deploy("--uninstall")
        assert done.returncode == 0, done.stdout
    found = board.run("find", "/etc", "/opt", "/usr", "-name", "*myoedge*", "-prune").stdout
    assert found.split() == ["/etc/myoedge"]
    assert files(board, "/etc/myoedge", "-type", "f") == settings
    assert board.run("id", "myoedge", check=False).returncode
    wait_until(lambda: board.service("ActiveState", GETTY) == "active")
