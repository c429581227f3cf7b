"""Compiles the simulator into the wheel, so that a user's installation needs no compiler."""

import os
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Simulator(BuildHookInterface):  # type: ignore[misc]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        if version == "editable":  # a checkout compiles as its sources change
            build_data["dependencies"] += self.metadata.core.optional_dependencies["dev"]
            return
        tools = Path(self.root, "tools")
        sys.path.insert(0, str(tools))
        os.environ["CCFL_CACHE"] = self._scratch.name  # the compiler's own files stay behind
        from ccfl_host._compiler.host import SHIPPED, build

        built = Path(self._scratch.name, SHIPPED.name)
        build(built)
        build_data["force_include"][str(built)] = SHIPPED.relative_to(tools).as_posix()
        # It is a plain library, which any version of Python can load.
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data["tag"], build_data["pure_python"] = f"py3-none-{platform}", False

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
