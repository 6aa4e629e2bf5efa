"""The shares as advice to drivers."""
