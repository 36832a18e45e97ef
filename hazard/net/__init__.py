"""The Petri net that engines search, and what builds, reduces and exports it."""
