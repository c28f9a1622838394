"""Hiding known readings, and scoring what is filled in for them."""
