"""Turn a case into work and schedule it."""
