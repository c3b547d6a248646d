# Prefect adds no handlers of its own, so what it has to say goes through logs.py.
version: 1
disable_existing_loggers: false
incremental: true
loggers:
  prefect:
    level: WARNING
