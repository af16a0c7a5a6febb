"""Read what the user passes: containers, tables, time stamps and parameters."""
