"""Long tables in CSV and Parquet, with one row for each cell and time."""
