"""The stored form of all that an engine holds, with its versions and migrations."""
