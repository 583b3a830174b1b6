"""The live page: its server, what it shows, and a client for its buttons."""
