"""What users pass in: series in any container, and parameters. ``read.py`` is the way in."""
