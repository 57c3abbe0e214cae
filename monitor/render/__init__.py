"""Results as words, tables, CSV, JSON, figures and the report."""
