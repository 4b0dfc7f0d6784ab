"""What the user's own problem needs beyond its cost: checks, a scale, and points that keep its constraints."""
