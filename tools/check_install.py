"""Check that the project works away from its checkout: from a built wheel, and from a git URL."""

import importlib.metadata
import os
import shutil
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = ("fix", "sessions", "venue")
STEP_TIMEOUT_S = 600
NO_COMPILER = "git URL with no C compiler"
EXAMPLES_AND_PLUGIN = """
import sys
from importlib.metadata import entry_points
from fix.compiled import IS_COMPILED
from venue.lab.sandbox.settings import read_source
assert IS_COMPILED == (not sys.argv[1])
assert read_source("crypto").settings["markets"]
assert "venue.lab.pytest_plugin" in [plugin.value for plugin in entry_points(group="pytest11")]
"""


def run(*command: str | Path, folder: Path, **variables: str) -> str:
    """Run one step in `folder` and return its output, or exit with that output if it fails."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    result = subprocess.run(
        command,
        cwd=folder,
        env=environment | variables,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=STEP_TIMEOUT_S,
        check=False,
    )
    if result.returncode:
        sys.exit(f"{result.stdout}{result.stderr}Failed: {' '.join(map(str, command))}")
    return result.stdout


def build_wheel(folder: Path) -> Path:
    """Build the wheel by way of the source archive, and check that it leaves no file out."""
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT, folder=folder)
    (wheel,) = folder.glob("*.whl")
    tracked = run("git", "ls-files", *PACKAGES, folder=ROOT).splitlines()
    with zipfile.ZipFile(wheel) as archive:
        if missing := sorted(set(tracked) - set(archive.namelist())):
            sys.exit(f"The wheel lacks {', '.join(missing)}")
    return wheel


def copy_quickfix(prefix: Path) -> None:
    """Give the environment at `prefix` this one's QuickFIX, to spare a second compile."""
    try:
        files = importlib.metadata.files("quickfix") or []
    except importlib.metadata.PackageNotFoundError:
        sys.exit("This check needs the official QuickFIX; leave out QUICKFIX=prebuilt.")
    for file in files:
        source = Path(file.locate()).resolve()
        target = prefix / source.relative_to(Path(sys.prefix).resolve())
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, target)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        prefix = folder / "environment"
        pip, command = prefix / "bin" / "pip", prefix / "bin" / "venue"
        wheel, url = str(build_wheel(folder)), f"git+{ROOT.as_uri()}"
        sources = {"wheel": wheel, "git URL": url, NO_COMPILER: url}

        # Only the runtime libraries, so that an import of a development tool fails here.
        venv.create(prefix, with_pip=True, symlinks=True)
        run(pip, "install", "--requirement", ROOT / "requirements" / "runtime.txt", folder=folder)
        copy_quickfix(prefix)

        for name, source in sources.items():
            compiler = "no-such-compiler" if name == NO_COMPILER else ""
            run(pip, "install", "--no-cache-dir", source, folder=folder, CC=compiler)
            run(command, "--help", folder=folder)  # Imports every command.
            run(command, "init", name, folder=folder)
            run(command, "check", f"{name}/venue.yaml", folder=folder)
            run(command, "certify", "--list", folder=folder)
            run(prefix / "bin" / "python", "-c", EXAMPLES_AND_PLUGIN, compiler, folder=folder)
            run(command, "demo", "--duration", "3", folder=folder)
            run(pip, "uninstall", "--yes", "fba-venue", folder=folder)
            print(f"Installed from a {name}, `venue demo` runs.", flush=True)


if __name__ == "__main__":
    main()
