"""A report to file: built once as blocks, and saved as HTML or PDF."""
