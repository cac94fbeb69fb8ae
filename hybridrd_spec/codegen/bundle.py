"""Makes a module stand alone, by putting the engine's modules in place of its import of them."""

import ast
import sys
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files

_ENGINE = "hybridrd_spec.engine"


@dataclass(frozen=True)
class _Source:
    text: str
    tree: ast.Module

    @classmethod
    def of(cls, text: str) -> "_Source":
        return cls(text, ast.parse(text))

    @cached_property
    def engine_imports(self) -> list[ast.ImportFrom]:
        """Those inside functions too."""
        imports = (node for node in ast.walk(self.tree) if isinstance(node, ast.ImportFrom))
        return [node for node in imports if str(node.module).startswith(_ENGINE)]

    def top_imports(self) -> list[ast.Import | ast.ImportFrom]:
        return [node for node in self.tree.body if isinstance(node, ast.Import | ast.ImportFrom)]

    def outside_names(self) -> Iterator[tuple[str, str]]:
        """What it imports from other packages, as pairs of a module and a name. A plain import has no module."""
        for node in self.top_imports():
            module = str(node.module) if isinstance(node, ast.ImportFrom) else ""
            if not module.startswith(_ENGINE):
                yield from ((module, ast.unparse(alias)) for alias in node.names)

    def defined_names(self) -> Iterator[str]:
        for node in self.tree.body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                yield node.name
            elif isinstance(node, ast.Assign | ast.AnnAssign):
                targets = (part for part in ast.walk(node) if isinstance(part, ast.Name))
                yield from (name.id for name in targets if isinstance(name.ctx, ast.Store))

    def replaced(self, replacements: dict[ast.stmt, list[str]]) -> str:
        lines = self.text.split("\n")
        for node in sorted(replacements, key=lambda node: node.lineno, reverse=True):
            lines[node.lineno - 1 : node.end_lineno] = replacements[node]
        return "\n".join(lines)


@cache
def _engine_module(name: str) -> _Source:
    package, _, stem = name.rpartition(".")
    return _Source.of(files(package).joinpath(f"{stem}.py").read_text(encoding="utf-8"))


def _in_import_order(root: str) -> list[str]:
    order: list[str] = []

    def visit(name: str) -> None:
        if name not in order:
            for node in _engine_module(name).engine_imports:
                visit(str(node.module))
            order.append(name)

    visit(root)
    return order


def _section(name: str) -> str:
    """A module without its imports, under a heading that takes its docstring."""
    source = _engine_module(name)
    docstring = source.tree.body[0]
    dropped: dict[ast.stmt, list[str]] = {node: [] for node in (docstring, *source.top_imports())}
    for node in source.engine_imports:
        dropped.setdefault(node, [f"{' ' * node.col_offset}# (In this file, it is imported already.)"])
    heading = f"# ---- {name.removeprefix(f'{_ENGINE}.').replace('.', '/')}.py"
    summary = textwrap.indent(ast.get_docstring(source.tree) or "", "# ", lambda _: True).replace("# \n", "#\n")
    return f"{heading}\n{summary}\n\n{source.replaced(dropped).strip()}\n"


def _import_lines(pairs: Iterable[tuple[str, str]]) -> str:
    """In the usual order: the standard library first, and plain imports before the others."""
    by_module: dict[str, list[str]] = {}
    for module, name in sorted(pairs, key=lambda pair: (not pair[1].isupper(), pair[1][0].islower(), pair[1].lower())):
        by_module.setdefault(module, []).append(name)
    statements = [(name, f"import {name}") for name in by_module.pop("", [])]
    statements += [(module, f"from {module} import {', '.join(by_module[module])}") for module in sorted(by_module)]
    standard: list[str] = []
    others: list[str] = []
    for module, statement in statements:
        (standard if module.partition(".")[0] in sys.stdlib_module_names else others).append(statement)
    return "\n".join([*standard, "", *others])


def _check_names_differ(sources: Iterable[_Source]) -> None:
    names: Counter[str] = Counter()
    imported: set[tuple[str, str]] = set()
    for source in sources:
        names.update(set(source.defined_names()))
        imported.update(source.outside_names())
    names.update(name.split()[-1].partition(".")[0] for _, name in imported)
    if clashes := [name for name, count in names.items() if count > 1]:
        raise NameError(f"several modules of the engine define {', '.join(clashes)}, so they cannot share a file")


def bundle(module: str) -> str:
    own = _Source.of(module)
    (link,) = own.engine_imports
    names = _in_import_order(str(link.module))
    engine = [_engine_module(name) for name in names]
    _check_names_differ([own, *engine])
    needed = {pair for source in engine for pair in source.outside_names()} - set(own.outside_names())
    return own.replaced({link: [_import_lines(needed), "", "\n\n".join(map(_section, names))]})
