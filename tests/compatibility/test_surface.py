"""The public surface, held against surface.txt. A line of that file is never changed or removed.

An addition gets its lines from `python tests/compatibility/test_surface.py`.
"""

import inspect
import re
from pathlib import Path
from pkgutil import resolve_name

import yaml

import spindleforge as sf

ROOT = Path(__file__).parents[2]
PINNED = Path(__file__).with_name("surface.txt")
DIRECTIVE = re.compile(r"^::: (\S+)(?:\n +options:\n +members: \[(.*)\])?", re.MULTILINE)


def arguments(name, function):
    """Positions count too, since callers may pass arguments by them."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, parameter in enumerate(parameters):
        by_position = parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD)
        needed = by_position and parameter.default is parameter.empty
        yield f"{name}({parameter.name}){f' at {position}' * by_position}{', needed' * needed}"


def described(name, members=None):
    target = resolve_name(name)
    yield name
    if inspect.ismodule(target):
        members = members or target.__all__
    elif inspect.isclass(target) and not issubclass(target, Exception):
        yield from arguments(name, target)
        ours = [base for base in target.__mro__ if base.__module__.startswith("spindleforge")]
        own = [member for base in ours for member in vars(base) if not member.startswith("_")]
        members = own if members is None else members
    elif inspect.isroutine(target):
        yield from arguments(name, target)
    for member in members or ():
        yield from described(f"{name}.{member}")


def keys(node, prefix):
    for key, value in node.items():
        if key == "_target_" and value.startswith("spindleforge"):
            yield from described(value, [])
        elif key not in ("defaults", "hydra", "_target_"):
            yield f"{prefix}{key}"
            if isinstance(value, dict) and not value.get("_target_", "").startswith("sklearn"):
                yield from keys(value, f"{prefix}{key}.")


def surface():
    lines = set()
    for name, members in DIRECTIVE.findall((ROOT / "docs/api.md").read_text(encoding="utf-8")):
        lines.update(described(name, members.split(", ") if members else None))
    for path in (ROOT / "conf").rglob("*.yaml"):
        option = path.relative_to(ROOT).with_suffix("").as_posix()
        lines.add(option)
        if path.parent.name != "search":
            lines.update(keys(yaml.safe_load(path.read_text(encoding="utf-8")), f"{option}: "))
    lines.update(f"spindleforge.{name}" for name in sf.__all__)
    return lines


def test_nothing_public_is_lost():
    assert set(PINNED.read_text().splitlines()) - surface() == set()


def test_nothing_becomes_public_unnoticed():
    assert surface() - set(PINNED.read_text().splitlines()) == set()


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted({*PINNED.read_text().splitlines(), *surface()})) + "\n")
