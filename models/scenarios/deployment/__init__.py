"""Where radios stand, the path gain between them, and which end sends."""
