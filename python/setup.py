"""Builds the sgs program into the wheel, with release/build.py."""

import os
import re
import runpy
import shutil
import tempfile
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py

try:
    from setuptools.command.bdist_wheel import bdist_wheel
except ImportError:
    from wheel.bdist_wheel import bdist_wheel

ROOT = Path(__file__).resolve().parent.parent
RELEASE = runpy.run_path(str(ROOT / "release" / "build.py"))
TARGET = os.environ.get("SGS_PLATFORM") or RELEASE["this_platform"]()


class WithProgram(build_py):  # type: ignore[misc]
    def run(self) -> None:
        super().run()
        folder = Path(self.build_lib).resolve() / "sgs_program" / "bin"
        if "SGS_PUBLISHED" in os.environ:
            shutil.copytree(os.environ["SGS_PUBLISHED"], folder)
        elif not getattr(self, "editable_mode", False):
            RELEASE["publish"](TARGET, folder)


class ForOnePlatform(bdist_wheel):  # type: ignore[misc]
    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", RELEASE["WHEEL_TAGS"][TARGET]


class Binary(Distribution):  # type: ignore[misc]
    def has_ext_modules(self) -> bool:
        return True


# Each build has its own folder, so that no wheel gets files of another platform's.
with tempfile.TemporaryDirectory() as work:
    setup(
        version=re.findall("<Version>(.*)</Version>", (ROOT / "Directory.Build.props").read_text())[0],
        cmdclass={"build_py": WithProgram, "bdist_wheel": ForOnePlatform},
        distclass=Binary,
        options={"build": {"build_base": work}},
    )
