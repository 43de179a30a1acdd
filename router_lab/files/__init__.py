"""Reads users' files, with errors that name the line.

yaml_file    reads YAML, and remembers the line of every value
validation   checks such a file against pydantic models
spreadsheet  reads CSV and its numbers, as spreadsheets save them
"""
