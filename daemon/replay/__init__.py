"""The pipeline between files: recorded streams or a journal in, a folder of results out."""
