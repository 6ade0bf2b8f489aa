"""The engine at work on stored data: what is due, a run, its publication, and its replay."""
