"""Small built-in systems."""
