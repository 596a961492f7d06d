"""Spreadsheets: a table of pairs, a list of compatibilities or a matrix, as people save them."""
