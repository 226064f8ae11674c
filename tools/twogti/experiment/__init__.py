"""A study from one TOML file: config -> design -> measurements -> results -> report."""
