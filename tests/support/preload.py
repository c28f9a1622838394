"""What the tests' processes have loaded before they fork. `pipeline` is left out, as it looks at its terminal."""

import gc
import importlib
import pkgutil

LIBRARIES = (
    *("scipy.linalg", "scipy.spatial", "scipy.sparse.csgraph", "river.drift", "pandas", "pyarrow.compute"),
    *("pyarrow.parquet", "kafka", "prometheus_client", "typer", "rich.progress", "rich.table"),
)

for name in LIBRARIES:
    importlib.import_module(name)
for package in map(importlib.import_module, ("operators", "connectors")):
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        importlib.import_module(module.name)
gc.freeze()  # or each fork's collector walks, and so copies, all of it
