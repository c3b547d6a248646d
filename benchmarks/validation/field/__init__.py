"""The field trial: simulated deployments with a known truth, run as a user would run them."""
