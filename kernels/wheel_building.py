"""The build backend: Hatchling's, with the kernels precompiled into the wheel.

FASTDE_PRECOMPILE=0 leaves them out. So does an editable install, since an edit outdates them.
"""

import os
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling import build
from hatchling.build import *  # noqa: F403 (the rest of the backend)
from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_PLACE_IN_WHEEL = "fastde_kernels/machine/bitcode"


def _is_wanted() -> bool:
    return os.environ.get("FASTDE_PRECOMPILE", "1").lower() not in ("0", "false", "no", "off")


def _numba_for_building() -> str:
    """One with the oldest LLVM that fastde allows, because every later one reads its bitcode."""
    has_old_wheels = sys.version_info < (3, 15) and sysconfig.get_platform() != "win-arm64"
    return "numba>=0.62,<0.64" if has_old_wheels else "numba"


def get_requires_for_build_wheel(config_settings: dict[str, Any] | None = None) -> list[str]:
    requires = build.get_requires_for_build_wheel(config_settings)
    return [*requires, _numba_for_building()] if _is_wanted() else requires


class Precompile(BuildHookInterface):
    _scratch: tempfile.TemporaryDirectory[str] | None = None

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable" or not _is_wanted():
            return
        self._scratch = tempfile.TemporaryDirectory()
        # The builder's own settings for Numba, such as index checks, must not get into the wheel.
        unwanted = {name for name in os.environ if name.startswith("NUMBA_")} - {
            "NUMBA_NUM_THREADS"
        }
        environment = {name: os.environ[name] for name in os.environ.keys() - unwanted}
        command = [sys.executable, "-B", "-m", "fastde_kernels.precompile", self._scratch.name]
        if subprocess.run(command, cwd=Path(self.root, "kernels"), env=environment).returncode:
            self.app.display_warning(
                "fastde: precompiling failed; kernels will compile on first use"
            )
        else:
            build_data["force_include"][self._scratch.name] = _PLACE_IN_WHEEL

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if self._scratch is not None:
            self._scratch.cleanup()
