"""A test's lasting id, its place in the repository, and the command that runs it again."""

import os
from collections.abc import Sequence
from pathlib import Path

import pytest

from mccheck.pytest_plugin.profiles import DEFAULT_PROFILE
from mccheck.pytest_plugin.settings import Settings, flag
from mccheck.report.model import Origin
from mccheck.report.shell import command_line

UNKNOWN_WORDS = pytest.StashKey[list[str]]()  # arguments that meant nothing before conftest files were read
_ROOT_MARKERS = (
    *("pytest.ini", ".pytest.ini", "pytest.toml", ".pytest.toml"),
    *("pyproject.toml", "tox.ini", "setup.cfg", "setup.py"),
)


def origin_of(item: pytest.Item, settings: Settings, launcher: Sequence[str], alpha: float | None) -> Origin:
    config = item.config
    words = [*launcher, _address(item, config.invocation_params.dir), f"{flag('seed')}={settings.seed}"]
    if settings.profile != DEFAULT_PROFILE or config.getini("mccheck_profile"):
        words.append(f"{flag('profile')}={settings.profile}")
    if alpha is not None:
        words.append(f"{flag('test_alpha')}={alpha}")
    line = item.location[1]
    return Origin(
        test=_address(item, config.rootpath),
        file=repository_path(item.path, config),
        line=None if line is None else line + 1,
        replay=command_line([*words, *_configuration(item)]),
    )


def repository_path(path: Path, config: pytest.Config) -> str:
    top = next((folder for folder in path.parents if (folder / ".git").exists()), config.rootpath)
    return _relative(path, top)


def _address(item: pytest.Item, folder: Path) -> str:
    """Like the node id, which will not do: it varies with pytest's arguments and with xdist's groups."""
    chain = item.listchain()
    inside = [node.name for node in chain if node.path == item.path and not isinstance(node, pytest.File)]
    return "::".join([_relative(item.path, folder), *inside])


def _configuration(item: pytest.Item) -> list[str]:
    """The options without which pytest, given this test alone, would set itself up differently."""
    config, here = item.config, item.config.invocation_params.dir
    words = []
    between = [folder for folder in item.path.parents if config.rootpath in folder.parents]
    nearer_root = any((folder / marker).exists() for folder in between for marker in _ROOT_MARKERS)
    if nearer_root or config.getoption("inifilename"):
        words += ["-c", _relative(config.inipath, here) if config.inipath else os.devnull]
    found_again = config.rootpath == (config.inipath.parent if config.inipath else here)
    if nearer_root or not found_again or config.getoption("rootdir"):
        words.append(f"--rootdir={_relative(config.rootpath, here)}")
    for setting in config.getoption("override_ini") or ():
        if not setting.startswith("mccheck_"):
            words += ["-o", setting]
    return words + _project_options(config)


def _project_options(config: pytest.Config) -> list[str]:
    """Options that a conftest file defines, such as --run-slow, may decide what a test does."""
    carried = {*config.stash.get(UNKNOWN_WORDS, ()), "-p", "--import-mode"}
    paths = config.getoption("file_or_dir")
    words, carrying = [], False
    for word in map(str, config.invocation_params.args):
        if word.startswith("-"):
            carrying = word in carried or word.partition("=")[0] in carried
        if carrying and word not in paths:
            words.append(word)
    return words


def _relative(path: Path, folder: Path) -> str:
    same_drive = path.anchor == folder.anchor
    return Path(os.path.relpath(path, folder) if same_drive else path).as_posix()
