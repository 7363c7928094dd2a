"""From YAML to a frozen, typed experiment. This is the only place that knows YAML."""
