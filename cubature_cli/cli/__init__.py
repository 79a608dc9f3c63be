"""The command line: flags in, records out. No mathematics here."""
