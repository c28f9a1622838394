"""Tools for working on airfill. They are not part of the package."""
