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
_CONFIGURATIONS = ("pytest.ini", ".pytest.ini", "pytest.toml", ".pytest.toml", "pyproject.toml")
_SHARED_CONFIGURATIONS = ("tox.ini", "setup.cfg")  # these count only if they have a section for pytest


def origin_of(item: pytest.Item, settings: Settings, launcher: Sequence[str], alpha: float | None) -> Origin:
    config = item.config
    words = [*launcher, _address(item, config.invocation_params.dir), f"{flag('seed')}={settings.seed}"]
    if settings.profile != DEFAULT_PROFILE or config.getini("mccheck_profile"):
        words.append(f"{flag('profile')}={settings.profile}")
    if alpha is not None:
        words.append(f"{flag('test_alpha')}={alpha}")
    line = item.location[1]
    return Origin(
        test=_address(item, _root(item.path, config)),
        file=repository_path(item.path, config),
        line=None if line is None else line + 1,
        replay=command_line([*words, *_configuration(item)]),
    )


def repository_path(path: Path, config: pytest.Config) -> str:
    top = next((folder for folder in path.parents if os.path.exists(folder / ".git")), _root(path, config))
    return _relative(path, top)


def _root(path: Path, config: pytest.Config) -> Path:
    """Where ids start. With no ini file, pytest's own root drifts toward any path among the arguments,
    even the one in ``--mccheck-report /elsewhere``, and that must not change a seed."""
    if config.inipath or config.getoption("rootdir"):
        return config.rootpath
    here = config.invocation_params.dir
    return here if path.is_relative_to(here) else path.parent


def _address(item: pytest.Item, folder: Path) -> str:
    """Like the node id, which will not do: it varies with pytest's arguments and with xdist's groups."""
    chain = item.listchain()
    inside = [node.name for node in chain if node.path == item.path and not isinstance(node, pytest.File)]
    return "::".join([_relative(item.path, folder), *inside])


def _configuration(item: pytest.Item) -> list[str]:
    """The options without which pytest, given this test alone, would set itself up differently."""
    config, here = item.config, item.config.invocation_params.dir
    words = []
    another_ini = _nearest_configured(item.path.parent) != (config.inipath and config.inipath.parent)
    if another_ini or config.getoption("inifilename"):
        words += ["-c", _relative(config.inipath, here) if config.inipath else os.devnull]
    if config.getoption("rootdir") or (another_ini and not config.inipath):
        words.append(f"--rootdir={_relative(_root(item.path, config), here)}")
    for setting in config.getoption("override_ini") or ():
        if not setting.startswith("mccheck_"):
            words += ["-o", setting]
    return words + _project_options(config)


def _nearest_configured(start: Path) -> Path | None:
    """The folder whose ini file pytest finds when it is given a test in ``start`` and nothing else."""
    for folder in (start, *start.parents):
        shared = (folder / name for name in _SHARED_CONFIGURATIONS)
        if any(os.path.isfile(folder / name) for name in _CONFIGURATIONS) or any(
            os.access(file, os.R_OK) and file.is_file() and b"pytest]" in file.read_bytes() for file in shared
        ):
            return folder
    return None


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
