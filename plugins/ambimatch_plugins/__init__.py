"""The built-in plugins. They use only what `ambimatch` offers to every plugin."""
