"""A case as tables. Sheets and CSV files share one layout and one reader."""
