"""CSV or Parquet rows in, one for each cell and time; a gridded Dataset out."""
