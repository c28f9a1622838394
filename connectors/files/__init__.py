"""Files as networks deliver them, in; filled frames, out."""
