"""
How results are shown.

A topic's module, such as ``chances``, turns a result into a list of Parts (``parts.py``). Four
renderers show any Parts: ``terminal``, ``html``, ``slides`` and the dashboard's ``ui.show``.
Nothing here imports Plotly or pandas until a figure or a frame is asked for.
"""

from importlib import import_module


def load_topics() -> None:
    """Import every module here, so that each registers its views for notebooks."""
    from pkgutil import iter_modules

    for module in iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
