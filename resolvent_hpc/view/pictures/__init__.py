"""Figures of a results file, and the report that gathers them."""
