"""A user's files, functions and classes: loading them, sending them to a worker, and telling when they change."""
