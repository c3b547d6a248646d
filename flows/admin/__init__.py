"""Looking after an installation: backup, keys, health and history."""
