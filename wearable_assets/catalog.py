"""Every method and stage that there is. A folder under `methods/` is found by being there."""

import importlib
import pkgutil
from collections.abc import Container
from functools import cache
from graphlib import TopologicalSorter

from wearable_assets import methods as method_folders
from wearable_assets.preprocess.stages import SIGNAL
from wearable_assets.section import Section
from wearable_assets.stages.stage import Method


@cache
def methods() -> tuple[Method, ...]:
    """The methods, in the order in which they are shown."""
    folders = (folder.name for folder in pkgutil.iter_modules(method_folders.__path__) if folder.ispkg)
    found = (importlib.import_module(f"{method_folders.__name__}.{name}.stages").METHOD for name in folders)
    return tuple(sorted(found, key=lambda method: (method.rank, method.name)))


def methods_in(sections: Container[str]) -> tuple[Method, ...]:
    """The methods that these sections of study.toml turn on."""
    return tuple(method for method in methods() if method.name in sections)


def with_signal() -> tuple[Method, ...]:
    """The stages that every study runs, and then each method after those whose tables it reads."""
    found = {method.name: method for method in methods()}
    owner = {table.name: name for name, method in found.items() for stage in method.stages for table in stage.tables}
    needs = {
        name: sorted({owner.get(table.name, name) for stage in method.stages for table in stage.reads} - {name})
        for name, method in found.items()
    }
    return (SIGNAL, *(found[name] for name in TopologicalSorter(needs).static_order()))


def sections() -> dict[str, type[Section]]:
    """The sections of study.toml that stages declare."""
    return {method.name: method.settings for method in (SIGNAL, *methods())}
