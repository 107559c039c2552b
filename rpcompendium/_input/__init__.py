"""From users' files, tables and formulas to checked arrays."""
