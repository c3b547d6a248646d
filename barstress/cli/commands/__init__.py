"""A module per command, with `add_arguments(parser)` and `execute(given)`.

Its docstring is the command's help. It imports inside `execute`, so that start-up stays quick.
"""
