"""What a release offers to programs, as plain data. `python tests/support/interface.py` prints it."""

import importlib
import inspect
import json
import pkgutil

import click

PACKAGES = ("cli", "core", "device", "evaluate", "export", "firmware_bridge", "report", "service", "train")
#: Beside each package's `__all__`.
ALSO_PUBLIC = ("latentwalk.device.live",)


def parameters(function):
    """Each as `name`, `name=default` or `*name`, with a lone `*` before those that take only a keyword."""
    listed = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and not any(name.startswith("*") for name in listed):
            listed.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        plain = isinstance(each.default, str | int | float | None)
        default = "" if each.default is each.empty else f"={each.default!r}" if plain else "=..."
        listed.append(f"{stars}{each.name}{default}")
    return listed


def describe(value):
    """The parameters of a function, or of a class and its methods. A property or constant has None."""
    if inspect.isfunction(value):
        return {"": parameters(value)}
    if not inspect.isclass(value) or issubclass(value, Exception):
        return {}
    members = {name: member for name, member in inspect.getmembers(value) if not name.startswith("_")}
    return {"": parameters(value)} | {
        name: parameters(member) if inspect.isfunction(member) or inspect.ismethod(member) else None
        for name, member in members.items()
    }


def commands(command, path=()):
    """Each command's flags and arguments."""
    found = {" ".join(path): sorted(flag for p in command.params for flag in (*p.opts, *p.secondary_opts))}
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            found |= commands(command.get_command(context, name), (*path, name))
    return found


def modules():
    for name in PACKAGES:
        if spec := importlib.util.find_spec(f"latentwalk.{name}"):
            yield spec.name
            for module in pkgutil.walk_packages(spec.submodule_search_locations, f"{spec.name}."):
                yield from [module.name] * ("._" not in module.name)


def interface():
    from latentwalk.cli.main import latentwalk

    names = {}
    for module in map(importlib.import_module, modules()):
        if hasattr(module, "__path__") or module.__name__ in ALSO_PUBLIC:
            names |= {
                f"{module.__name__}:{n}": describe(getattr(module, n)) for n in getattr(module, "__all__", ())
            }
    return {"modules": sorted(modules()), "names": names, "commands": commands(latentwalk)}


if __name__ == "__main__":
    print(json.dumps(interface(), separators=(",", ":")).replace('},"', '},\n"').replace('],"', '],\n"'))
