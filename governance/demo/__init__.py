"""The demo: a fictional market, put through the same services as a real one."""
