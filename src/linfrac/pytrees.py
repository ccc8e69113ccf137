"""Make classes pytrees as soon as JAX is imported, which linfrac itself does only for a solve on JAX."""

from __future__ import annotations

import sys

TYPE_CHECKING = False  # typing takes time to import
if TYPE_CHECKING:
    from collections.abc import Callable
    from importlib.machinery import ModuleSpec
    from typing import Any


def register(classes: Callable[[], tuple[Any, ...]]) -> None:
    """Each class has `_flatten`, which gives its named children and the rest, and the inverse, `_unflatten`."""
    if sys.modules.get("jax") is None:
        sys.meta_path.insert(0, _WhenJaxIsImported(classes))
        return
    import jax

    for each in classes():
        jax.tree_util.register_pytree_with_keys(each, _flatten_with_keys, each._unflatten)


def _flatten_with_keys(node: Any) -> tuple[list[tuple[Any, Any]], Any]:
    from jax.tree_util import GetAttrKey

    children, rest = node._flatten()
    return [(GetAttrKey(name), child) for name, child in children.items()], rest


class _WhenJaxIsImported:
    """An import hook that finds nothing itself, and leaves once JAX has loaded."""

    def __init__(self, classes: Callable[[], tuple[Any, ...]]) -> None:
        self._classes, self._searching = classes, False

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name != "jax" or self._searching:
            return None
        import importlib.util

        self._searching = True
        try:
            spec = importlib.util.find_spec(name)
        finally:
            self._searching = False
        if spec is not None and spec.loader is not None:
            spec.loader = _ThenRegister(spec.loader, self)  # type: ignore[assignment]
        return spec

    def finish(self) -> None:
        if self in sys.meta_path:
            sys.meta_path.remove(self)
            register(self._classes)


class _ThenRegister:
    def __init__(self, loader: Any, hook: _WhenJaxIsImported) -> None:
        self._loader, self._hook = loader, hook

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        self._hook.finish()
