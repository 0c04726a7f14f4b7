"""Catalogues, tables and text files."""
