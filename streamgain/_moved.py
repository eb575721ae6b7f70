"""Modules that users' pickles name, and that have since moved.

A pickle stores a class by its module and its name. Each module below can still be imported, and
hands out the classes from where they are now. No entry may be removed.
"""

import importlib
import importlib.abc
import importlib.machinery
import sys
from types import ModuleType
from typing import Any

_NOW_IN = {
    "streamgain._backtest": "streamgain._tables",
    "streamgain._backtest.replay": "streamgain._tables.replay",
    "streamgain._forecaster.grid": "streamgain._forecaster.inputs.grid",
    "streamgain._forecaster.sources": "streamgain._forecaster.priors.sources",
    "streamgain._forecaster.structure": "streamgain._forecaster.state.layouts",
    "streamgain._notebook": "streamgain._tables",
    "streamgain._notebook.results": "streamgain._tables.results",
}


class _MovedModules(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        if name not in _NOW_IN:
            return None
        return importlib.machinery.ModuleSpec(name, self, is_package=True)

    def exec_module(self, module: ModuleType) -> None:
        contents = vars(importlib.import_module(_NOW_IN[module.__name__]))
        vars(module).update({name: contents[name] for name in contents if name[:2] != "__"})


def install() -> None:
    sys.meta_path.append(_MovedModules())
