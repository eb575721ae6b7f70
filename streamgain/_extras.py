"""Optional dependencies."""

import importlib.util

_MODULES = {
    "excel": ["openpyxl"],
    "http": ["starlette", "uvicorn"],
    "mqtt": ["paho"],
    "parquet": ["pyarrow"],
    "plot": ["matplotlib"],
    "spark": ["pyspark", "pyarrow"],
}


def require(extra: str, purpose: str, module: str | None = None) -> None:
    """`module` is needed in place of the extra's usual ones."""
    if not all(map(importlib.util.find_spec, [module] if module else _MODULES[extra])):
        raise ImportError(
            f"{purpose} needs the {extra!r} extra. In streamgain's clone, run: "
            f'pip install ".[{extra}]"'
        )
