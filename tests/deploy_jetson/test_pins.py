"""The pins against the real package index. `.ci/deploy` runs this."""

import tarfile
import zipfile
from email import message_from_bytes

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

from myoedge.host.deploy.jetpacks import JETPACKS

pytestmark = pytest.mark.slow


def metadata_of(wheel):
    with zipfile.ZipFile(wheel) as archive:
        name = min((n for n in archive.namelist() if n.endswith(".dist-info/METADATA")), key=len)
        return message_from_bytes(archive.read(name))


@pytest.mark.parametrize("jetpack", JETPACKS)
def test_an_offline_bundle_meets_every_requirement_on_aarch64(cli, tmp_path, jetpack):
    """By hand, since pip would judge markers by this machine."""
    outcome = cli("deploy", "--offline", jetpack, "-o", tmp_path / "bundle.tar")
    assert outcome.status == 0, outcome.err
    with tarfile.open(tmp_path / "bundle.tar") as bundle:
        names = [name for name in bundle.getnames() if name.endswith(".whl")]
        wheels = [metadata_of(bundle.extractfile(name)) for name in names]
    (tmp_path / "bundle.tar").unlink()
    assert all(name.endswith(("aarch64.whl", "any.whl")) for name in names)
    versions = {canonicalize_name(wheel["Name"]): wheel["Version"] for wheel in wheels}
    assert {"myoedge", "pip", f"cupy-cuda{JETPACKS[jetpack].cuda}x"} <= set(versions)
    python = JETPACKS[jetpack].python
    board = {"python_version": python, "python_full_version": f"{python}.3", "extra": ""}
    board |= {"platform_machine": "aarch64", "platform_system": "Linux", "sys_platform": "linux"}
    for wheel in wheels:
        assert board["python_full_version"] in SpecifierSet(wheel["Requires-Python"] or "")
        for needed in map(Requirement, wheel.get_all("Requires-Dist", [])):
            if not needed.marker or needed.marker.evaluate(board):
                assert versions[canonicalize_name(needed.name)] in needed.specifier, wheel["Name"]
