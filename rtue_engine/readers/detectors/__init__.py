"""Detector readings and counts, and the links that they belong to."""
