"""A Net in other tools' formats: as a model (Promela, BLIF), or expanded to a plain net (PNML, LoLA, DOT, SVG)."""
