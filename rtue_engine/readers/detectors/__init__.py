"""Turns demand and detector files into messages."""
