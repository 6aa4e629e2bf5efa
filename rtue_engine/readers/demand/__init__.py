"""Demand formats, and turning trips into messages."""
