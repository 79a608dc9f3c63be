"""Pictures of what the commands computed. Needs the `plot` extra."""
