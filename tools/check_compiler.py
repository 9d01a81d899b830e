"""Run before QuickFIX is compiled: say what is missing, or else warn of the wait."""

import os
import shlex
import shutil
import sys
import sysconfig
from pathlib import Path

SHORTCUT = "Add QUICKFIX=prebuilt to the make command to take an unofficial wheel instead."


def main() -> None:
    """Exit with the remedy if this machine cannot compile a C++ extension."""
    compiler = shlex.split(os.environ.get("CXX") or sysconfig.get_config_var("CXX") or "c++")[0]
    if shutil.which(compiler) is None:
        sys.exit(
            f"QuickFIX needs a C++ compiler, and {compiler} was not found "
            f"(Debian: apt install g++; macOS: xcode-select --install).\n{SHORTCUT}"
        )
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        sys.exit(f"QuickFIX needs Python's headers (Debian: apt install python3-dev).\n{SHORTCUT}")
    print(f"Compiling QuickFIX. This takes about 4 minutes, once on each machine.\n{SHORTCUT}")


if __name__ == "__main__":
    main()
