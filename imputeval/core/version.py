"""The release's number. It is part of every cache key: raise it whenever a result changes."""

__version__ = "0.3.0"
