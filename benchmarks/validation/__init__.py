"""`make validation`: each function gives one block of docs/validation.md."""
