"""The commands: parse, call, print. Each imports the library only when it runs."""
