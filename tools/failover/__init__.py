"""The failover drill: a replicated venue under load, while its machines are taken away."""
