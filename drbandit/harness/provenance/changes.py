"""Says why a study plays again what its folder already holds."""

from collections.abc import Mapping
from typing import Any

from drbandit.analysis.formatting import listed
from drbandit.harness.provenance.hashes import NUMERICAL_PACKAGES, code_digest, versions_of


def changed_software(earlier: Mapping[str, Any]) -> str:
    """What differs between this installation and the one that wrote the `earlier` manifest, if anything."""
    then = earlier["record"].get("versions", {})
    changes = [
        f"{package} {then[package]} (now {version})"
        for package, version in versions_of(NUMERICAL_PACKAGES).items()
        if then.get(package, version) != version
    ]
    if earlier.get("code") != code_digest():
        changes.insert(0, "another version of drbandit's numerical code")
    return " and ".join(changes)


def changed_definitions(earlier: Mapping[str, Any], manifest: Mapping[str, Any]) -> str:
    """The agents and envs that both manifests play alike by name, but under different keys."""

    def place(cell: Mapping[str, Any]) -> tuple[Any, ...]:
        return tuple(cell.get(name) for name in ("env", "instance", "agent", "feedback", "horizon"))

    keys = {place(cell): cell.get("key") for cell in earlier["cells"] if not cell.get("skipped")}
    changed = [
        f"{cell['agent']} on {cell['env']}"
        for cell in manifest["cells"]
        if not cell.get("skipped") and keys.get(place(cell), cell["key"]) != cell["key"]
    ]
    return listed(dict.fromkeys(changed))
