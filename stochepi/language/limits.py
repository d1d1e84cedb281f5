"""Bounds on model text, far above real models, that keep a stray file from hanging the parser."""

TEXT_BYTES = 1_000_000
FILE_BYTES = 20_000_000  # of SBML, or of text with tables
LINE_CHARACTERS = 50_000
NAME_CHARACTERS = 200
NESTING = 50
SPECIES = 2_000
CHANNELS = 5_000
COEFFICIENT = 1_000_000
REACTION_ORDER = 20
EXPANDED_TERMS = 2_000_000
