"""The clock, the decorators for compiled code, and threads or clusters to work on."""
