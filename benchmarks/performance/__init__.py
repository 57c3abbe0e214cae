"""`make performance`: each function gives one block of docs/performance.md."""
