"""The state folder and its database: what outlives a restart, and the history."""
