"""The macros, typed. No other part of the package names a macro or imports the renderer.

Where a query is put together from several macros, an entry macro in `macros/python/` does that.
"""
