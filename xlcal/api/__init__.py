"""The typed Python API. Tables may be lists of rows, mappings, NumPy arrays, pandas tables, or Paths of files."""
