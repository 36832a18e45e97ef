"""Cells, their Petri net patterns, and the readers of cell libraries. Imports nothing from `hazard`."""
