"""Where beats come from. Imports nothing else of baromon."""
