"""Builds `fix/_speedups.c` as the project is installed. With no C compiler, Python stands in."""

import os
import shlex
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


def _words(variable: str) -> list[str]:
    return shlex.split(sysconfig.get_config_var(variable) or "")


class Speedups(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        library = f"fix/_speedups{sysconfig.get_config_var('EXT_SUFFIX')}"
        Path(self.root, library).unlink(missing_ok=True)  # A venue that runs keeps its copy.
        compiler = shlex.split(os.environ.get("CC", "")) or _words("CC")
        options = [*_words("LDSHARED")[len(_words("CC")) :], *_words("CCSHARED"), "-O3"]
        options += ["-I", sysconfig.get_path("include"), "-o", library]
        try:
            subprocess.run([*compiler, *options, "fix/_speedups.c"], cwd=self.root, check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            self.app.display_warning(f"Python will stand in for fix/_speedups.c: {error}")
            return
        if version != "editable":
            build_data.update(pure_python=False, infer_tag=True)
            build_data["artifacts"].append(library)
