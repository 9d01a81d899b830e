"""What a new user starts from: a config, a broker's QuickFIX settings, and the examples."""

import sysconfig
from pathlib import Path

_DICTIONARIES = {
    "FIX.4.2": {"DataDictionary": "FIX42.xml"},
    "FIX.4.4": {"DataDictionary": "FIX44.xml"},
    "FIX.5.0SP2": {"TransportDataDictionary": "FIXT11.xml", "AppDataDictionary": "FIX50SP2.xml"},
}


def example_configs() -> dict[str, Path]:
    """By name. A wheel has them inside this package, and a checkout in its `config` folder."""
    package = Path(__file__).parents[1]
    folder = package / "examples"
    files = (folder if folder.is_dir() else package.parents[1] / "config").glob("*.yaml")
    return {file.stem: file for file in sorted(files)}


def dictionary_settings(version: str) -> str:
    """The lines of a QuickFIX .cfg that name the stock dictionary, if one is installed."""
    folder, files = Path(sysconfig.get_path("data"), "share", "quickfix"), _DICTIONARIES[version]
    if all((folder / name).exists() for name in files.values()):
        lines = [f"{key}={folder / name}" for key, name in files.items()]
        return "\n".join(["# QuickFIX's stock dictionary.", "UseDataDictionary=Y", *lines])
    # The prebuilt QuickFIX comes without dictionaries.
    advice = "# To read repeating groups, set this to Y and name your engine's stock dictionary."
    lines = [f"# {key}={name}" for key, name in files.items()]
    return "\n".join([advice, "UseDataDictionary=N", *lines])
