"""Reads what users write: text files, tables, tokens, expressions and commands."""
