"""What pip would choose on a machine that the tests do not run on."""

import tomllib

import pytest
from harness_support import REPOSITORY
from packaging.requirements import Requirement


@pytest.mark.parametrize(("machine", "newest"), [("x86_64", "0.62.1"), ("arm64", "0.68.0")])
def test_a_mac_gets_a_numba_that_has_a_wheel_there(machine, newest):
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]
    mac = {"sys_platform": "darwin", "platform_machine": machine}
    versions = ["0.61.2", "0.62.1", "0.63.0", "0.68.0"]
    for need in map(Requirement, project["dependencies"]):
        if need.name == "numba" and (need.marker is None or need.marker.evaluate(mac)):
            versions = list(need.specifier.filter(versions))
    assert versions[-1] == newest
