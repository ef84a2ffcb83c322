"""Reading and writing sets, certificates, configs and results."""
