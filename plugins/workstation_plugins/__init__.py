"""The built-in estimators. They load through entry points, as any other plugin does."""
