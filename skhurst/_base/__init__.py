"""The input contract, chunked execution and the base classes."""
