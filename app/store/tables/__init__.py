"""These are the tables. Importing the package registers them all, for foreign keys and Alembic."""

import importlib
import pkgutil

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")
