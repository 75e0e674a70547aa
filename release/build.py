"""Makes a self-contained, precompiled sgs, and a wheel that carries it: python3 release/build.py [PLATFORM ...]"""

from __future__ import annotations

import argparse
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

# The tag of each platform's wheel names the oldest system that the .NET runtime supports.
WHEEL_TAGS = {
    "linux-x64": "manylinux_2_27_x86_64",
    "linux-arm64": "manylinux_2_27_aarch64",
    "osx-x64": "macosx_12_0_x86_64",
    "osx-arm64": "macosx_12_0_arm64",
    "win-x64": "win_amd64",
    "win-arm64": "win_arm64",
}


def this_platform() -> str:
    system = {"Linux": "linux", "Darwin": "osx", "Windows": "win"}.get(platform.system())
    processor = {"x86_64": "x64", "amd64": "x64", "aarch64": "arm64", "arm64": "arm64"}.get(platform.machine().lower())
    if system is None or processor is None:
        sys.exit(f"sgs cannot be built for {platform.system()} on {platform.machine()}")
    return f"{system}-{processor}"


def publish(target: str, folder: Path) -> None:
    """Puts the program, the runtime and their licences into a folder."""
    if shutil.which("dotnet") is None:
        sys.exit("building sgs needs the .NET 10 SDK; a wheel of sgs-impurity installs without it")
    with tempfile.TemporaryDirectory() as work:
        subprocess.run([
            "dotnet", "publish", str(ROOT / "src" / "Sgs.Cli"), "--configuration", "Release", "--runtime", target,
            "--self-contained", "--output", str(folder), "--artifacts-path", work, "--disable-build-servers",
            "-p:PackAsTool=false", "-p:RunAnalyzers=false", "-p:EnforceCodeStyleInBuild=false", "-p:DebugType=none",
            "-p:PublishDocumentationFile=false", "-p:PublishReferencesDocumentationFiles=false",
        ], check=True)
    shutil.copy(ROOT / "LICENSE", folder)
    shutil.copy(ROOT / "release" / "NOTICE.txt", folder)


def wheel(target: str, program: Path, folder: Path) -> None:
    settings = {**os.environ, "SGS_PLATFORM": target, "SGS_PUBLISHED": str(program)}
    command = ["-m", "pip", "wheel", "--no-deps", "--no-build-isolation", "--quiet", "--wheel-dir", str(folder)]
    subprocess.run([sys.executable, *command, str(ROOT / "python")], env=settings, check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("platforms", nargs="*", help=f"all, or any of {', '.join(WHEEL_TAGS)}; by default this one")
    parser.add_argument("--out", type=Path, default=ROOT / "artifacts", help="the folder for what is made")
    parser.add_argument("--no-wheel", action="store_true", help="make only the program, which needs no pip")
    options = parser.parse_args()
    targets = list(WHEEL_TAGS) if options.platforms == ["all"] else options.platforms or [this_platform()]
    for unknown in set(targets) - set(WHEEL_TAGS):
        parser.error(f"there is no platform {unknown}")
    for target in targets:
        program = options.out.resolve() / f"sgs-{target}"
        publish(target, program)
        if not options.no_wheel:
            wheel(target, program, options.out.resolve())


if __name__ == "__main__":
    main()
