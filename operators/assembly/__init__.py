"""From readings in any order to slots in order: what is held, and when a slot may close."""
