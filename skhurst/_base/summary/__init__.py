"""The table that ``summary()`` returns."""
