"""The plain data types that pass between operators, and to the connectors."""
