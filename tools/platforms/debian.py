"""Fetches from this machine's Debian mirror, without root and without touching apt's own state."""

import sys
from pathlib import Path

from .commands import run

KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"


def mirror() -> str:
    query = ["apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian"]
    if not (mirrors := run(*query).split()):
        sys.exit("apt knows no Debian mirror: this check needs Debian, after `apt-get update`")
    return mirrors[0]


def private_apt(state: Path, kind: str, release: str, architecture: str) -> list[str]:
    """An apt-get command that sees one release, `deb` or `deb-src`, and nothing installed."""
    for folder in ["lists/partial", "cache/archives/partial", "sources.list.d"]:
        (state / folder).mkdir(parents=True, exist_ok=True)
    (state / "status").touch()
    (state / "sources.list").write_text(f"{kind} [signed-by={KEYRING}] {mirror()} {release} main\n")
    options = {
        "Dir::Etc::SourceList": state / "sources.list",
        "Dir::Etc::SourceParts": state / "sources.list.d",
        "Dir::State::Lists": state / "lists",
        "Dir::State::Status": state / "status",
        "Dir::Cache": state / "cache",
        "APT::Architecture": architecture,
        "APT::Architectures": architecture,
        "Acquire::Languages": "none",
    }
    apt = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in options.items())]
    run(*apt, "update")
    return apt


def unpack(root: Path, release: str, architecture: str, packages: list[str]) -> None:
    """Puts the files of these packages, and of those that they need, under root."""
    state = root.with_name("apt")
    apt = private_apt(state, "deb", release, architecture)
    run(*apt, "install", "--download-only", "--no-install-recommends", *packages)
    for package in sorted(state.glob("cache/archives/*.deb")):
        run("dpkg-deb", "--extract", package, root)


def unpack_source(folder: Path, release: str, package: str) -> None:
    """Puts the upstream source of a package, without Debian's patches, in folder."""
    state = folder.with_name("apt")
    apt = private_apt(state, "deb-src", release, "amd64")
    run(*apt, "source", "--download-only", package, cwd=state)
    folder.mkdir(exist_ok=True)
    archive = max(state.glob(f"{package}_*.orig.tar.xz"))
    run("tar", "--extract", "--strip-components=1", "--file", archive, cwd=folder)
