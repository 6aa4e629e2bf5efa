"""How results show themselves to analysts: as tables, and in a line at the prompt."""
