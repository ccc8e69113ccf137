"""Make classes pytrees without importing JAX, which takes a second and starts threads.

`jax.jit(f)(problem)` looks the class up before any code of ours runs, so it must be registered by the end of
`import jax`. Where that import may still come, a hook waits for it.
"""

import importlib.util
import sys
from contextlib import suppress
from importlib.machinery import ModuleSpec
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)


def register(cls: Class) -> Class:
    """The class has `_flatten`, which gives its named children and the rest, and the inverse, `_unflatten`."""
    if sys.modules.get("jax") is not None:
        import jax

        jax.tree_util.register_pytree_with_keys(cls, _flatten_with_keys, cls._unflatten)  # type: ignore[attr-defined]
    elif _hook in sys.meta_path or _jax_is_installed():
        _hook.wait_with(cls)
    return cls


def _flatten_with_keys(node: Any) -> tuple[list[tuple[Any, Any]], Any]:
    from jax.tree_util import GetAttrKey

    children, rest = node._flatten()
    return [(GetAttrKey(name), child) for name, child in children.items()], rest


def _jax_is_installed() -> bool:
    with suppress(ImportError):  # from a finder that forbids it
        return importlib.util.find_spec("jax") is not None
    return False


class _WhenJaxIsImported:
    """An import hook that finds nothing itself, and leaves once JAX has loaded."""

    def __init__(self) -> None:
        self._classes: list[type] = []
        self._searching = False

    def wait_with(self, cls: type) -> None:
        self._classes.append(cls)
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name != "jax" or self._searching:
            return None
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
        while self._classes:
            register(self._classes.pop())


class _ThenRegister:
    def __init__(self, loader: Any, hook: _WhenJaxIsImported) -> None:
        self._loader, self._hook = loader, hook

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        self._hook.finish()


_hook = _WhenJaxIsImported()
