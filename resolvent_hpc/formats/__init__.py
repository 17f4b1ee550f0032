"""Matrices in; results in and out."""
