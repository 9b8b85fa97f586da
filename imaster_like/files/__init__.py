"""Readers and writers of our product and of other people's files."""
