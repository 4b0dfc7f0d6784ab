"""The user's own objective: what they write, and how it is evaluated."""
