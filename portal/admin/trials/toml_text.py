"""Writes a changed rulebook back into its file, so that its comments and its layout are kept."""

import tomllib
from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from operator import getitem
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

Table = dict[str, Any]
Path = tuple[str | int, ...]


def rewritten(text: str, document: Table) -> str:
    """Return a file that reads as `document`, and looks as much like `text` as it can."""
    if document == tomllib.loads(text):
        return text
    with suppress(TOMLKitError, ValueError, KeyError):
        kept = tomlkit.parse(text)
        _update(kept, tomllib.loads(text), document, depth=0)
        if tomllib.loads(written := tomlkit.dumps(kept)) == document:
            return written
    return tomlkit.dumps(document)  # the meaning matters more than the layout


def _update(kept: Any, old: Table, new: Table, depth: int) -> None:
    for key in old.keys() - new.keys():
        del kept[key]
    for key, value in new.items():
        if value == (was := old.get(key)):
            continue
        if isinstance(was, dict) and isinstance(value, dict):
            _update(kept[key], was, value, depth + 1)
        elif _lists_tables(was) and _lists_tables(value):
            _update_list(kept[key], list(old[key]), value, depth)
        else:
            kept[key] = _inline(value) if depth and key not in ("measures", "weighting") else value


def _update_list(kept: Any, old: list[Table], new: list[Table], depth: int) -> None:
    for position in reversed(range(len(old))):
        if len(old) > len(new) and old[position] not in new:
            del kept[position], old[position]
    for position, table in enumerate(new):
        if position < len(old):
            _update(kept[position], old[position], table, depth + 1)
        else:
            kept.append(table if isinstance(kept, tomlkit.items.AoT) else _inline(table))


def _lists_tables(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(each, dict) for each in value)


def _inline(value: Any) -> Any:
    if isinstance(value, dict):
        pairs = (
            f"{tomlkit.key(key).as_string()} = {tomlkit.item(_inline(each)).as_string()}" for key, each in value.items()
        )
        return tomlkit.value(f"{{ {', '.join(pairs)} }}")
    if _lists_tables(value):
        lines = tomlkit.array()
        lines.extend(map(_inline, value))
        return lines.multiline(True)
    return value


def tables_in(node: Any, key: str = "", parent: Any = None) -> Iterator[tuple[str, Any, Any]]:
    """Yield every table and list with its key, spelt as a fault names it, and with what holds it."""
    if isinstance(node, dict | list):
        yield key, node, parent
        for step, child in node.items() if isinstance(node, dict) else enumerate(node, 1):
            yield from tables_in(
                child, f"{key}[{step}]" if isinstance(node, list) else f"{key}.{step}".lstrip("."), node
            )


def found_at(document: Table, path: Path) -> Any:
    """Return what the document has at a path, or None."""
    try:
        return reduce(getitem, path, document)  # type: ignore[arg-type]
    except LookupError:
        return None


def made_at(document: Table, path: Path) -> Table:
    """Return the table at a path, which is created if need be. A position at the end of a path always adds one."""
    node: Any = document
    for step, following in zip(path, [*path[1:], None], strict=False):
        if isinstance(step, str):
            node = node.setdefault(step, [] if isinstance(following, int) else {})
        elif following is None:
            node.append(node := {})
        else:
            node = node[step]
    return node


def remove(document: Table, table: object) -> None:
    """Take a table out of the document, and with it any list or table that this leaves empty."""
    parent = next((parent for _, node, parent in tables_in(document) if node is table), None)
    if isinstance(parent, list):
        parent[:] = [each for each in parent if each is not table]
    elif parent is not None:
        del parent[next(key for key, each in parent.items() if each is table)]
    if parent is not None and not parent:
        remove(document, parent)
