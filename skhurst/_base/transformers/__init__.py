"""The base classes of the transformers that turn each series into another series."""
