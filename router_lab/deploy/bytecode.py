"""Compiles on the controller what would otherwise be compiled on every node, or for every operation."""

from __future__ import annotations

import ast
import marshal
from importlib.util import MAGIC_NUMBER, source_hash

from router_lab.errors import LabError
from router_lab.host.line_tables import shortened
from router_lab.host.wheel_store import OPTIMIZE_IN_IMAGES

_CHECKED_HASH = (0b11).to_bytes(4, "little")  # PEP 552. Unpacking gives the source another date.


def header_of(source: bytes) -> bytes:
    """A Python of another version, or one that finds the source edited, ignores what follows this."""
    return MAGIC_NUMBER + _CHECKED_HASH + source_hash(source)


def pyc_of(source: bytes, name: str, optimize: int) -> bytes:
    is_lean = optimize == OPTIMIZE_IN_IMAGES
    try:
        tree = ast.parse(source, name)
        if is_lean:
            _drop_annotations(tree)
        code = compile(tree, name, "exec", dont_inherit=True, optimize=optimize)
    except SyntaxError as error:
        raise LabError(f"{name}:{error.lineno}: {error.msg}") from None
    pyc = header_of(source) + marshal.dumps(code)
    return shortened(pyc) if is_lean else pyc


def _drop_annotations(tree: ast.Module) -> None:
    """Those of functions, which the agent never reads. They would only take memory."""
    for node in ast.walk(tree):
        if isinstance(node, ast.arg):
            node.annotation = None
        elif isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            node.returns = None
