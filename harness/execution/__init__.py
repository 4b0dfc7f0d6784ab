"""Running tasks in other processes. Each user's solver has its own, and everything that judges has another."""
