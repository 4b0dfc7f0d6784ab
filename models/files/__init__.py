"""Reading and writing networks and powers."""
