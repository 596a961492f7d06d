"""
Fair lotteries for kidney exchange.

``__init__.pyi`` lists the public names; the subpackages are internal. Each name is imported on
first use, so ``import kepcore`` loads no solver.
"""

import lazy_loader

from kepcore import present, views

__version__ = "0.2.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
views.LOADERS.append(present.load_topics)
