"""Trials on hidden readings, and their tables and reports, for `evaluate`, `demo` and `fill --report`."""
