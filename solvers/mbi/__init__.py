"""Maximum block improvement, and its kernels."""
