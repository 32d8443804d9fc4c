"""The built-in science, registered by entry point like any other package's plugins."""
