"""A gateway between SUMO and a Rollway daemon. See docs/integrating/gateway.md."""
