"""Ambisonics from any microphone array, designed to sound right on headphones.

The names in ``__init__.pyi`` and ``ambimatch.testing`` are the public API. Every other module is
internal and may move. Names load on first use, so that a command imports only what it needs.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
