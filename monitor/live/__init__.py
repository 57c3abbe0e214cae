"""The asyncio service: sources deliver to beds, and what the beds' engines say goes to outputs."""
