"""Ordering by event time: which event a message belongs to, and when that event may close."""
