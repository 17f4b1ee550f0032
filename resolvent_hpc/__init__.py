"""Parallel resolvent and global stability analysis."""

__version__ = "0.1.0"
