"""Telling the user's own modules, whose state a worker must be given, from installed libraries."""

import functools
import json
import os
import sys
import sysconfig
import urllib.parse
from pathlib import Path
from types import ModuleType
from typing import Any

# These hold no data of a user's, even where they are installed from a folder.
_STATELESS = frozenset(["fastde", "fastde_kernels", "numpy", "scipy", "numba", "llvmlite"])
_STANDARD = os.path.realpath(sysconfig.get_path("stdlib"))


def _is_installed_from_a_folder(info: Path) -> bool:
    """As by `pip install .`. Conda's packages name a folder too, on the machine that built them."""
    from urllib.request import url2pathname

    origin = json.loads((info / "direct_url.json").read_text(encoding="utf-8"))
    folder = url2pathname(urllib.parse.urlparse(origin["url"]).path)
    return "dir_info" in origin and os.path.isdir(folder)


@functools.cache
def _own_names_in(root: str) -> frozenset[str] | None:
    """The user's top-level modules in a folder of installed packages; None for any other folder."""
    folder, names = Path(root), set()
    if folder.name not in ("site-packages", "dist-packages") and not any(
        folder.glob("*.dist-info")
    ):
        return None
    for marker in folder.glob("*.dist-info/direct_url.json"):
        try:
            if _is_installed_from_a_folder(marker.parent):
                lines = (marker.parent / "RECORD").read_text(encoding="utf-8").splitlines()
                names |= {line.split("/")[0].split(".")[0] for line in lines}
        except (OSError, ValueError, KeyError):
            continue
    return frozenset(names)


def place_of(module: Any) -> str | None:
    """Its file, or a namespace package's folder."""
    attributes = vars(module)  # getattr would run a lazy module's code
    place = attributes.get("__file__") or next(iter(attributes.get("__path__") or ()), None)
    return place if isinstance(place, str) else None


@functools.cache
def _kind(name: str, place: str) -> str:
    top = name.partition(".")[0]
    if top in _STATELESS:
        return "standard"
    parents = list(Path(os.path.abspath(place)).parents)
    depth = name.count(".") + Path(place).name.startswith("__init__.")
    installed = [each for each in parents if each.name in ("site-packages", "dist-packages")]
    root = installed[0] if installed else parents[min(depth, len(parents) - 1)]
    if (own_names := _own_names_in(str(root))) is not None:
        return "own" if top in own_names else "library"
    is_standard = top in sys.stdlib_module_names or top.startswith("_")
    return "standard" if is_standard and _is_with_python(place) else "own"


def _is_with_python(place: str) -> bool:
    homes = (_STANDARD, os.path.realpath(sys.base_exec_prefix))
    return os.path.realpath(place).startswith(homes)


def _kind_of(module: Any) -> str:
    name = vars(module).get("__name__") if isinstance(module, ModuleType) else None
    if not isinstance(name, str) or sys.modules.get(name) is not module or is_script(module):
        return "none"
    if (place := place_of(module)) is not None:
        return _kind(name, place)
    package = sys.modules.get(name.partition(".")[0])
    if package is not module:
        return "none" if package is None else _kind_of(package)
    is_made_by_hand = type(module) is ModuleType and vars(module).get("__spec__") is None
    return "own" if is_made_by_hand and name not in sys.builtin_module_names else "standard"


def is_script(module: Any) -> bool:
    return module is not None and module is sys.modules.get("__main__")


def is_own(module: Any) -> bool:
    import cloudpickle

    if _kind_of(module) != "own":
        return False
    sent_by_value = cloudpickle.list_registry_pickle_by_value()
    return not any(f"{module.__name__}.".startswith(f"{name}.") for name in sent_by_value)


def is_library(module: Any) -> bool:
    """Installed from an index, and not one of those that are known to hold no user's data."""
    return _kind_of(module) == "library"


def home_of(thing: Any) -> ModuleType | None:
    """The module in which a function or class is found under its own name."""
    module = sys.modules.get(getattr(thing, "__module__", None) or "")
    found: Any = module
    for name in str(getattr(thing, "__qualname__", "?")).split("."):
        found = getattr(found, name, None)
    return module if getattr(found, "__func__", found) is thing else None


def is_a_librarys(thing: Any) -> bool:
    return _kind_of(home_of(thing)) in ("library", "standard")


def place_of_sentinel(thing: Any) -> str | None:
    """Where a library keeps this object, if it has no contents: then only its identity counts."""
    kind = type(thing)
    if kind is object:
        homes = list(sys.modules.values())
    elif kind.__bases__ == (object,) and getattr(thing, "__dict__", None) == {}:
        homes = [sys.modules.get(kind.__module__, sys)]
    else:
        return None
    for module in homes:
        for name, value in list(vars(module).items()) if isinstance(module, ModuleType) else ():
            if value is thing and _kind_of(module) in ("library", "standard"):
                return f"{module.__name__}:{name}"
    return None
