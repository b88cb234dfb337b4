"""The feed's past, as Parquet tables in a folder. `reader.History` answers questions about it."""
