"""Methods in which each link knows only what it measures."""
