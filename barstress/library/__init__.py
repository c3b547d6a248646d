"""The public Python functions. They check their input, then call the models and the steps."""
